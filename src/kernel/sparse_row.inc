/* A panel's row of 2, 4 or 8 values of type SCALAR in registers, as the type ROW. Only the members
   that suit the width are live. */
typedef SCALAR JOIN(ROW, pair) VECTOR_OF(2);
typedef SCALAR JOIN(ROW, quad) VECTOR_OF(LANES > 4 ? 4 : 2);

typedef struct {
    VECTOR whole[PANEL / LANES];
    JOIN(ROW, quad) quad;
    JOIN(ROW, pair) pair;
} ROW;

INLINE void JOIN(ROW, load)(size_t width, ROW *to, const void *from) {
    EACH_WHOLE to->whole[i] = ((const VECTOR *)from)[i];
    if (is_narrow(width, 4))
        to->quad = *(const JOIN(ROW, quad) *)from;
    if (is_narrow(width, 2))
        to->pair = *(const JOIN(ROW, pair) *)from;
}

INLINE void JOIN(ROW, store)(size_t width, void *to, const ROW *from) {
    EACH_WHOLE((VECTOR *)to)[i] = from->whole[i];
    if (is_narrow(width, 4))
        *(JOIN(ROW, quad) *)to = from->quad;
    if (is_narrow(width, 2))
        *(JOIN(ROW, pair) *)to = from->pair;
}

INLINE void JOIN(ROW, add)(size_t width, ROW *sum, const ROW *term, SCALAR times) {
    EACH_WHOLE sum->whole[i] += term->whole[i] * times;
    if (is_narrow(width, 4))
        sum->quad += term->quad * times;
    if (is_narrow(width, 2))
        sum->pair += term->pair * times;
}

#undef ROW
#undef SCALAR
#undef VECTOR
