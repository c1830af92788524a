// What the C tests share. They run in an empty folder.
#include <math.h>
#include <meshstore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition, __LINE__)
#define OK(call) EXPECT((call) == MESHSTORE_OK)
#define FAILS(call, code, words) \
    EXPECT((call) == MESHSTORE_ERROR_##code && strstr(meshstore_last_error(), words))
#define SAME(found, ...) EXPECT(memcmp(found, __VA_ARGS__, sizeof(__VA_ARGS__)) == 0)

static void expect(bool holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\nlast error: %s\n", line, condition, meshstore_last_error());
        exit(1);
    }
}

static const double X[] = {0, 1, 0, 0, 1}, Y[] = {0, 0, 1, 0, 1}, Z[] = {0, 0, 0, 1, 1};
static const uint32_t TETS[] = {0, 1, 2, 3, 1, 2, 3, 4};

// Each test gets two tets that share a face, and a field on their vertices, not yet committed.
static meshstore_store *store;
static meshstore_mesh *tx;
static meshstore_handle v, t;

static meshstore_mesh *commit_and_look(void) {
    meshstore_mesh *mesh;
    OK(meshstore_commit(tx));
    OK(meshstore_snapshot(store, NULL, &mesh));
    OK(meshstore_begin(store, &tx));
    return mesh;
}

static void run_all(void (*tests[])(void), size_t count) {
    for (size_t i = 0; i < count; i++) {
        OK(meshstore_create("test.mstore", MESHSTORE_OVERWRITE, &store));
        OK(meshstore_begin(store, &tx));
        OK(meshstore_add_vertices(tx, X, Y, Z, 5, &v));
        OK(meshstore_add_elements(tx, MESHSTORE_TET, 4, TETS, 8, &t));
        OK(meshstore_tag_open_or_create(tx, "p", MESHSTORE_DENSE, MESHSTORE_DOUBLE, 1, NULL));
        OK(meshstore_tag_write(tx, "p", v, 5, MESHSTORE_DOUBLE, X, 5));
        tests[i]();
        meshstore_release(tx);
        OK(meshstore_close(store));
    }
}
