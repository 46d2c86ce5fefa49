/* Linked into sanitized programs. Open MPI unloads its plugins at exit, and their leaks would then
   have no names for leaks.supp to match. */
__attribute__((visibility("default"))) int dlclose(void *handle);

int dlclose(void *handle) {
    (void)handle;
    return 0;
}
