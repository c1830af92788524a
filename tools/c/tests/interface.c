// The C interface as a user calls it, wrong arguments included.
#include "support.h"

static void pointers_outlive_later_commits_and_the_store(void) {
    const double *x, *y, *z;
    const uint32_t *indices;
    const void *values;
    size_t length;
    FAILS(meshstore_coordinates(tx, v, 5, &x, &y, &z), INVALID_INPUT, "copies");
    meshstore_mesh *mesh = commit_and_look();
    OK(meshstore_coordinates(mesh, v + 1, 4, &x, &y, &z));
    OK(meshstore_connectivity(mesh, t, 2, &indices, &length));
    EXPECT(length == 8);
    OK(meshstore_tag_values(mesh, "p", v, 5, MESHSTORE_DOUBLE, &values, &length));
    OK(meshstore_write_coordinates(tx, v, 5, Z, X, Y));
    OK(meshstore_tag_write(tx, "p", v, 5, MESHSTORE_DOUBLE, Y, 5));
    OK(meshstore_commit_in_background(tx));
    OK(meshstore_close(store));
    tx = NULL, store = NULL;
    SAME(x, (double[]){1, 0, 0, 1});
    SAME(indices, TETS);
    SAME(values, X);
    meshstore_release(mesh);

    double position[3];
    OK(meshstore_open("test.mstore", 0, &store));
    FAILS(meshstore_begin(store, &tx), READ_ONLY, "reading only");
    OK(meshstore_snapshot(store, "", &mesh));
    OK(meshstore_read_positions(mesh, v + 1, 1, position, 3));
    SAME(position, (double[]){0, 1, 0});
    FAILS(meshstore_tag_delete(mesh, "p"), READ_ONLY, "meshstore_begin");
    meshstore_release(mesh);
}

static void wrong_arguments_are_errors_that_change_nothing(void) {
    meshstore_store *other = store;
    meshstore_mesh *second;
    meshstore_handle first;
    size_t count;
    double values[5];
    FAILS(meshstore_open(NULL, 0, &other), INVALID_INPUT, "`path` is null");
    EXPECT(other == NULL);
    FAILS(meshstore_open("absent.mstore", 0, &other), NOT_FOUND, "absent.mstore");
    FAILS(meshstore_open("test.mstore", 64, &other), INVALID_INPUT, "flags");
    FAILS(meshstore_open("test.mstore", MESHSTORE_WRITE, &other), BUSY, "writer");
    FAILS(meshstore_create("test.mstore", 0, &other), ALREADY_EXISTS, "test.mstore");
    FAILS(meshstore_begin(store, &second), BUSY, "transaction");
    FAILS(meshstore_commit(NULL), INVALID_INPUT, "`tx` is null");
    FAILS(meshstore_count(NULL, MESHSTORE_TET, &count), INVALID_INPUT, "`mesh` is null");
    FAILS(meshstore_count(tx, 99, &count), INVALID_INPUT, "entity type");
    FAILS(meshstore_add_vertices(tx, X, NULL, Z, 5, &first), INVALID_INPUT, "`y` is null");
    FAILS(meshstore_add_vertices(tx, X, Y, Z, 5, NULL), INVALID_INPUT, "`out_first` is null");
    FAILS(meshstore_add_vertices(tx, X, Y, Z, SIZE_MAX, &first), INVALID_INPUT, "length");
    FAILS(meshstore_add_elements(tx, MESHSTORE_TET, 4, TETS, 7, &first), INVALID_INPUT, "7");
    FAILS(meshstore_add_elements(tx, MESHSTORE_TET, 0, TETS, 8, &first), INVALID_INPUT, "tet");
    FAILS(meshstore_delete(tx, (meshstore_handle[]){3}, 1), INVALID_INPUT, "3 is not a handle");
    FAILS(meshstore_delete(tx, &v, 1), IN_USE, "vertex");
    FAILS(meshstore_tag_read(tx, "p", v, 5, MESHSTORE_DOUBLE, values, 4), INVALID_INPUT, "5 is");
    FAILS(meshstore_tag_read(tx, "p", v, 5, MESHSTORE_FLOAT, values, 5), TYPE_MISMATCH, "f64");
    FAILS(meshstore_tag_read(tx, "q", v, 5, MESHSTORE_DOUBLE, values, 5), NOT_FOUND, "\"p\"");
    FAILS(meshstore_tag_read(tx, "\xff", v, 5, MESHSTORE_DOUBLE, values, 5), INVALID_INPUT, "UTF");
    FAILS(meshstore_tag_read(tx, "p", v, SIZE_MAX, MESHSTORE_DOUBLE, values, 5), INVALID_INPUT, "");
    FAILS(meshstore_tag_write(tx, "p", v, 5, MESHSTORE_DOUBLE, Y, 4), INVALID_INPUT, "need 5");
    FAILS(meshstore_tag_write(tx, "p", v + 1, 5, MESHSTORE_DOUBLE, Y, 5), NOT_FOUND, "vertex");
    FAILS(meshstore_tag_write(tx, "p", v, 1, MESHSTORE_DOUBLE, (const char *)Y + 1, 1),
          INVALID_INPUT, "aligned");

    meshstore_mesh *mesh = commit_and_look();
    OK(meshstore_count(mesh, MESHSTORE_VERTEX, &count));
    EXPECT(count == 5);
    OK(meshstore_tag_read(mesh, "p", v, 5, MESHSTORE_DOUBLE, values, 5));
    SAME(values, X);
    meshstore_release(mesh);
}

static void tags_follow_the_order_of_the_handles_given(void) {
    int32_t found[6];
    meshstore_value_type type;
    size_t components;
    OK(meshstore_tag_open_or_create(tx, "pair", MESHSTORE_SPARSE, MESHSTORE_INT32, 2, (int32_t[]){-1, -2}));
    OK(meshstore_tag_info(tx, "pair", &type, &components));
    EXPECT(type == MESHSTORE_INT32 && components == 2);
    OK(meshstore_tag_set(tx, "pair", (meshstore_handle[]){t, v}, 2, type, (int32_t[]){1, 2, 3, 4}, 4));
    FAILS(meshstore_tag_set(tx, "pair", (meshstore_handle[]){v, v}, 2, type, (int32_t[4]){0}, 4),
          INVALID_INPUT, "twice");
    OK(meshstore_tag_get(tx, "pair", (meshstore_handle[]){v + 1, t, v}, 3, type, found, 6));
    SAME(found, (int32_t[]){-1, -2, 1, 2, 3, 4});
    OK(meshstore_tag_read(tx, "pair", v, 2, type, found, 4));
    SAME(found, (int32_t[]){3, 4, -1, -2});

    double dt;
    OK(meshstore_tag_open_or_create(tx, "dt", MESHSTORE_MESH_WIDE, MESHSTORE_DOUBLE, 1, NULL));
    FAILS(meshstore_tag_get_mesh_value(tx, "dt", MESHSTORE_DOUBLE, &dt, 1), NOT_FOUND, "no value");
    OK(meshstore_tag_set_mesh_value(tx, "dt", MESHSTORE_DOUBLE, &(double){0.5}, 1));
    OK(meshstore_tag_get_mesh_value(tx, "dt", MESHSTORE_DOUBLE, &dt, 1));
    EXPECT(dt == 0.5);
}

static void a_deleted_element_leaves_its_sets_and_a_hole(void) {
    meshstore_handle path, child;
    meshstore_list list;
    meshstore_block block;
    OK(meshstore_set_create(tx, "path", true, &path));
    OK(meshstore_set_create(tx, NULL, false, &child));
    OK(meshstore_set_add_child(tx, path, child));
    OK(meshstore_set_add(tx, path, (meshstore_handle[]){v + 2, t, v, v + 1, v + 2}, 5));
    OK(meshstore_set_remove(tx, path, (meshstore_handle[]){v + 1}, 1));
    OK(meshstore_delete(tx, &t, 1));
    OK(meshstore_set_members(tx, path, &list));
    EXPECT(list.count == 3);
    SAME(list.handles, (meshstore_handle[]){v + 2, v, v + 2});
    meshstore_list_free(&list);
    meshstore_list_free(&list);
    OK(meshstore_set_children(tx, path, 1, &list));
    EXPECT(list.count == 1 && meshstore_type_of(list.handles[0]) == MESHSTORE_SET);
    meshstore_list_free(&list);
    OK(meshstore_block_at(tx, MESHSTORE_TET, 0, &block));
    EXPECT(block.first == t && block.rows == 2 && block.count == 1 && block.width == 4);
    FAILS(meshstore_block_at(tx, MESHSTORE_TET, 1, &block), INVALID_INPUT, "1 tet blocks");
}

static void adjacency_comes_as_offsets_and_handles(void) {
    size_t offsets[4];
    meshstore_list list;
    uint64_t indices[4];
    FAILS(meshstore_adjacent(tx, &v, 1, 4, offsets, &list), INVALID_INPUT, "dimension");
    OK(meshstore_adjacent(tx, (meshstore_handle[]){v + 4, v + 1, v}, 3, 3, offsets, &list));
    SAME(offsets, (size_t[]){0, 1, 3, 4});
    SAME(list.handles, (meshstore_handle[]){t + 1, t, t + 1, t});
    meshstore_list_free(&list);
    OK(meshstore_create_skin(tx, (meshstore_handle[]){t, t + 1}, 2, &list));
    EXPECT(list.count == 6);
    meshstore_list_free(&list);
    OK(meshstore_read_connectivity(tx, t + 1, 1, indices, 4));
    SAME(indices, (uint64_t[]){1, 2, 3, 4});
}

static void checkpoints_restore_and_a_release_rolls_back(void) {
    meshstore_checkpoint all[2];
    size_t count;
    double values[5];
    FAILS(meshstore_checkpoint_last(tx, all), NOT_FOUND, "no checkpoint");
    OK(meshstore_checkpoint_create(tx, "first", -1, NAN));
    meshstore_release(commit_and_look());
    OK(meshstore_tag_write(tx, "p", v, 5, MESHSTORE_DOUBLE, Y, 5));
    OK(meshstore_checkpoint_create(tx, "second", 7, 0.25));
    meshstore_release(commit_and_look());
    OK(meshstore_checkpoint_delete(tx, "first"));
    meshstore_release(tx);
    OK(meshstore_begin(store, &tx));
    OK(meshstore_checkpoint_count(tx, &count));
    OK(meshstore_checkpoint_list(tx, all, count));
    EXPECT(count == 2 && all[0].step == -1 && isnan(all[0].time));
    EXPECT(strcmp(all[1].name, "second") == 0 && all[1].step == 7 && all[1].time == 0.25);
    OK(meshstore_checkpoint_restore(tx, "first"));
    OK(meshstore_tag_read(tx, "p", v, 5, MESHSTORE_DOUBLE, values, 5));
    SAME(values, X);
    OK(meshstore_checkpoint_retain(tx, 1, 0));
    OK(meshstore_checkpoint_list(tx, all, 1));
    EXPECT(strcmp(all[0].name, "second") == 0);
}

static void history_keeps_as_many_steps_as_its_depth(void) {
    double found[4], time;
    int64_t step;
    OK(meshstore_part_create(tx, "Solid"));
    OK(meshstore_part_add(tx, "Solid", MESHSTORE_ELEMENTS, (meshstore_handle[]){t, t + 1}, 2));
    OK(meshstore_part_set_buffer_depth(tx, "Solid", 2));
    OK(meshstore_history_add(tx, "Solid", "strain", MESHSTORE_TET, 2));
    OK(meshstore_history_write(tx, "Solid", "strain", 0, t, 2, X, 4));
    OK(meshstore_part_advance(tx, "Solid", 0.5));
    OK(meshstore_history_write(tx, "Solid", "strain", 0, t, 2, Y, 4));
    OK(meshstore_history_read(tx, "Solid", "strain", 1, t, 2, found, 4));
    SAME(found, (double[]){0, 1, 0, 0});
    OK(meshstore_part_clock(tx, "Solid", 0, &step, &time));
    EXPECT(step == 1 && time == 0.5);
    FAILS(meshstore_history_read(tx, "Solid", "strain", 2, t, 2, found, 4), INVALID_INPUT, "step");
    FAILS(meshstore_history_read(tx, "Solids", "strain", 0, t, 2, found, 4), NOT_FOUND, "\"Solid\"");
}

static void each_code_is_the_type_that_it_names(void) {
    // A wrong node count is refused with the name of the shape.
    const char *names[] = {[MESHSTORE_EDGE] = "edge", [MESHSTORE_TRI] = "tri",
                           [MESHSTORE_QUAD] = "quad", [MESHSTORE_POLYGON] = "polygon",
                           [MESHSTORE_TET] = "tet", [MESHSTORE_PYRAMID] = "pyramid",
                           [MESHSTORE_PRISM] = "prism", [MESHSTORE_KNIFE] = "knife",
                           [MESHSTORE_HEX] = "hex", [MESHSTORE_POLYHEDRON] = "polyhedron"};
    for (int shape = MESHSTORE_EDGE; shape <= MESHSTORE_POLYHEDRON; shape++) {
        FAILS(meshstore_add_elements(tx, shape, 1, TETS, 1, &t), INVALID_INPUT, names[shape]);
    }
    for (meshstore_value_type type = MESHSTORE_INT8, found; type <= MESHSTORE_REFERENCE; type++) {
        OK(meshstore_tag_open_or_create(tx, "any", MESHSTORE_DENSE, type, 1, NULL));
        OK(meshstore_tag_info(tx, "any", &found, &(size_t){0}));
        EXPECT(found == type);
        OK(meshstore_tag_delete(tx, "any"));
    }
}

int main(void) {
    void (*tests[])(void) = {
        pointers_outlive_later_commits_and_the_store,
        wrong_arguments_are_errors_that_change_nothing,
        tags_follow_the_order_of_the_handles_given,
        a_deleted_element_leaves_its_sets_and_a_hole,
        adjacency_comes_as_offsets_and_handles,
        checkpoints_restore_and_a_release_rolls_back,
        history_keeps_as_many_steps_as_its_depth,
        each_code_is_the_type_that_it_names,
    };
    run_all(tests, sizeof tests / sizeof *tests);
}
