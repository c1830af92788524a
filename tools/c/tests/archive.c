// Archives, from C.
#include "support.h"

static void step(const char *name, int64_t number, const char *dest) {
    OK(meshstore_checkpoint_create(tx, name, number, NAN));
    OK(meshstore_checkpoint_retain_until_archived(tx, 1, 0, dest));
    meshstore_release(commit_and_look());
}

static void a_run_leaves_in_the_background_and_comes_back(void) {
    meshstore_archiver *archiver;
    meshstore_archive_report report;
    meshstore_store *archive;
    meshstore_mesh *mesh;
    const void *values;
    size_t count;
    OK(meshstore_archiver_start("test.mstore", "exact", NULL, 0, 0, &archiver));
    step("one", 1, "exact");
    step("two", 2, "exact");
    OK(meshstore_archiver_report(archiver, INFINITY, &report));
    EXPECT(report.sent == 2 && report.missed == 0 && report.packed_bytes > 0);
    step("three", 3, "exact");
    OK(meshstore_checkpoint_count(tx, &count));
    OK(meshstore_archiver_finish(archiver, &report));
    EXPECT(count == 1 && report.sent == 3);

    OK(meshstore_archive_thin("exact", 0, 2));
    OK(meshstore_open("exact", 0, &archive));
    FAILS(meshstore_snapshot(archive, "one", &mesh), NOT_FOUND, "one");
    OK(meshstore_snapshot(archive, "two", &mesh));
    OK(meshstore_tag_values(mesh, "p", v, 5, MESHSTORE_DOUBLE, &values, &count));
    EXPECT(memcmp(values, X, sizeof X) == 0);
    meshstore_release(mesh);
    OK(meshstore_close(archive));
    OK(meshstore_copy("exact", "two", "restart.mstore", 0));
}

static void a_lossy_checkpoint_says_so(void) {
    meshstore_store *archive;
    meshstore_mesh *mesh;
    double bound;
    step("one", 1, "lossy");
    FAILS(meshstore_archive("test.mstore", "lossy", "p", 0, 0, NULL), INVALID_INPUT, "T=0.01");
    FAILS(meshstore_archive("test.mstore", "exact", NULL, 0, 0, NULL), ALREADY_EXISTS, "another run");
    OK(meshstore_archive("test.mstore", "lossy", "p=25%", 0, 0, NULL));
    OK(meshstore_open("lossy", 0, &archive));
    OK(meshstore_snapshot(archive, NULL, &mesh));
    OK(meshstore_checkpoint_error_bound(mesh, "one", NULL, &bound));
    EXPECT(bound == 0.25);
    meshstore_release(mesh);
    OK(meshstore_close(archive));
    FAILS(meshstore_copy("lossy", NULL, "rough.mstore", 0), INVALID_INPUT, "lossy");
    OK(meshstore_copy("lossy", NULL, "rough.mstore", MESHSTORE_ALLOW_LOSSY));
}

int main(void) {
    void (*tests[])(void) = {a_run_leaves_in_the_background_and_comes_back, a_lossy_checkpoint_says_so};
    run_all(tests, sizeof tests / sizeof *tests);
    return 0;
}
