/* clang-format off */
