// Ids, names, models, links, search, files, arrays, attributes and series, as a user calls them.
#include <complex.h>

#include "support.h"

// Whether a list is these words, each followed by a space. Frees it.
static bool are(meshstore_strings *strings, const char *words) {
    char all[256] = "";
    for (size_t i = 0; i < strings->count; i++) strcat(strcat(all, strings->items[i]), " ");
    meshstore_strings_free(strings);
    return strcmp(all, words) == 0;
}

// Whether a list is these handles. Frees it.
static bool lists(meshstore_list *list, size_t count, const meshstore_handle *handles) {
    bool same = list->count == count && memcmp(list->handles, handles, 8 * count) == 0;
    meshstore_list_free(list);
    return same;
}

#define HANDLES(...) ((meshstore_handle[]){__VA_ARGS__})
#define LISTS(list, ...) EXPECT(lists(list, sizeof HANDLES(__VA_ARGS__) / 8, HANDLES(__VA_ARGS__)))

static void ids_names_and_notes_are_found_again(void) {
    meshstore_handle found[3], set;
    meshstore_strings keys, values;
    meshstore_list list;
    int64_t ids[2];
    OK(meshstore_ids_set(tx, HANDLES(v + 3, v), 2, (int64_t[]){-7, 1LL << 40}));
    FAILS(meshstore_ids_set(tx, HANDLES(v, v), 2, (int64_t[]){1, 2}), INVALID_INPUT, "twice");
    OK(meshstore_ids_get(tx, HANDLES(v, v + 3), 2, ids));
    SAME(ids, (int64_t[]){1LL << 40, -7});
    FAILS(meshstore_ids_get(tx, HANDLES(t), 1, ids), NOT_FOUND, "has no id");
    OK(meshstore_ids_find(tx, MESHSTORE_VERTEX, (int64_t[]){-7, 1, 1LL << 40}, 3, found));
    SAME(found, HANDLES(v + 3, 0, v));

    OK(meshstore_set_create(tx, "wall", false, &set));
    OK(meshstore_tag_open_or_create(tx, "mark", MESHSTORE_SPARSE, MESHSTORE_INT8, 1, NULL));
    OK(meshstore_tag_set(tx, "mark", HANDLES(t + 1), 1, MESHSTORE_INT8, (int8_t[]){1}, 1));
    OK(meshstore_names(tx, MESHSTORE_TAGS, &keys));
    EXPECT(are(&keys, "mark p "));
    OK(meshstore_names(tx, MESHSTORE_GROUPS, &keys));
    EXPECT(are(&keys, "wall "));
    FAILS(meshstore_names(tx, 99, &keys), INVALID_INPUT, "99");
    EXPECT(are(&keys, ""));
    OK(meshstore_tag_entities(tx, "mark", &list));
    LISTS(&list, t + 1);

    const char *names[] = {"scheme", "host"}, *notes[] = {"BDF2", "né7"};
    OK(meshstore_checkpoint_create_with_metadata(tx, "a", 1, 0.5, names, notes, 2));
    meshstore_mesh *mesh = commit_and_look();
    OK(meshstore_checkpoint_metadata(mesh, "a", &keys, &values));
    EXPECT(are(&keys, "host scheme ") && are(&values, "né7 BDF2 "));
    meshstore_release(mesh);
}

static void a_model_has_history_of_any_type_fixity_and_properties(void) {
    const double complex waves[] = {1, I, -1, -I, 2 + I, 3, 4, 5, 6, 7};
    double complex copy[10];
    int64_t counts[2];
    meshstore_list list;
    OK(meshstore_part_create(tx, "Body"));
    OK(meshstore_part_add(tx, "Body", MESHSTORE_NODES, HANDLES(v, v + 1), 2));
    OK(meshstore_part_add(tx, "Body", MESHSTORE_ELEMENTS, HANDLES(t, t + 1), 2));
    OK(meshstore_part_members(tx, "Body", MESHSTORE_ELEMENTS, &list));
    LISTS(&list, t, t + 1);
    OK(meshstore_part_set_buffer_depth(tx, "Body", 2));
    const size_t pair[] = {2};
    OK(meshstore_history_add_as(tx, "Body", "E", MESHSTORE_VERTEX, pair, 1, MESHSTORE_DOUBLE_COMPLEX));
    OK(meshstore_history_add_as(tx, "Body", "N", MESHSTORE_TET, NULL, 0, MESHSTORE_INT64));
    OK(meshstore_history_add(tx, "Body", "U", MESHSTORE_VERTEX, 2));
    OK(meshstore_history_write_as(tx, "Body", "E", 0, v, 5, MESHSTORE_DOUBLE_COMPLEX, waves, 10));
    OK(meshstore_history_write_as(tx, "Body", "N", 0, t, 2, MESHSTORE_INT64, (int64_t[]){3, 4}, 2));
    OK(meshstore_part_advance(tx, "Body", 1));
    OK(meshstore_history_write_as(tx, "Body", "N", 0, t, 2, MESHSTORE_INT64, (int64_t[]){5, 6}, 2));
    OK(meshstore_history_read_as(tx, "Body", "N", 1, t, 2, MESHSTORE_INT64, counts, 2));
    SAME(counts, (int64_t[]){3, 4});
    OK(meshstore_history_read_as(tx, "Body", "E", 1, v, 5, MESHSTORE_DOUBLE_COMPLEX, copy, 10));
    SAME(copy, waves);
    FAILS(meshstore_history_read_as(tx, "Body", "U", 0, v, 5, MESHSTORE_DOUBLE_COMPLEX, copy, 5),
          TYPE_MISMATCH, "not complex");
    FAILS(meshstore_history_read_as(tx, "Body", "N", 0, t, 2, MESHSTORE_FLOAT, copy, 2),
          TYPE_MISMATCH, "integer");
    OK(meshstore_part_fix(tx, "Body", "U_Y", HANDLES(v, v + 1), 2, true));
    OK(meshstore_part_fix(tx, "Body", "U_Y", HANDLES(v), 1, false));
    OK(meshstore_part_fixed(tx, "Body", "U_Y", &list));
    LISTS(&list, v + 1);

    meshstore_holder steel = {.kind = MESHSTORE_OF_PROPERTIES};
    meshstore_handle found[2];
    double value;
    OK(meshstore_properties_create(tx, "Body", 7, &steel.entity));
    OK(meshstore_attribute_set(tx, &steel, "DENSITY", NULL, 0, MESHSTORE_DOUBLE, &(double){7850}, 1));
    FAILS(meshstore_attribute_set(tx, &steel, "DENSITY", NULL, 0, MESHSTORE_TEXT, "high", 4),
          TYPE_MISMATCH, "DENSITY");
    OK(meshstore_properties_set_table(tx, steel.entity, "T", "K", (double[]){0, 4, 100, 2}, 2));
    OK(meshstore_properties_assign(tx, steel.entity, HANDLES(t + 1), 1));
    OK(meshstore_properties_of(tx, HANDLES(t + 1, t), 2, found));
    SAME(found, HANDLES(steel.entity, 0));
    OK(meshstore_properties(tx, "Body", 7, &steel.entity));
    OK(meshstore_attribute_get(tx, &steel, "DENSITY", MESHSTORE_DOUBLE, &value, 1));
    EXPECT(value == 7850);
    OK(meshstore_properties_look_up(tx, steel.entity, "T", "K", &(double){25}, 1, &value));
    EXPECT(value == 3.5);
    FAILS(meshstore_properties_look_up(tx, steel.entity, "K", "T", X, 1, &value), NOT_FOUND, "table");
    const meshstore_holder info = {.kind = MESHSTORE_OF_PROCESS_INFO, .name = "Body"};
    OK(meshstore_attribute_get(tx, &info, "TIME", MESHSTORE_DOUBLE, &value, 1));
    EXPECT(value == 1);
}

static void links_are_found_from_their_ends(void) {
    meshstore_list list;
    meshstore_handle targets[4];
    size_t offsets[3], slots;
    OK(meshstore_links_create(tx, "ties", 2));
    FAILS(meshstore_links_add(tx, "ties", HANDLES(v, t, v, 0), 1, 4, &list), INVALID_INPUT, "2 is");
    OK(meshstore_links_add(tx, "ties", HANDLES(v, t, v, 0), 2, 4, &list));
    const meshstore_handle link = list.handles[0];
    LISTS(&list, link, link + 1);
    OK(meshstore_links_update_index(tx, "ties"));
    OK(meshstore_links_set(tx, "ties", link, 0, 0));
    OK(meshstore_links_set(tx, "ties", link + 1, 1, t));
    FAILS(meshstore_links_of(tx, "ties", HANDLES(t), 1, offsets, &list), STALE, "ties");
    OK(meshstore_links_update_index(tx, "ties"));
    OK(meshstore_links_of(tx, "ties", HANDLES(t, v), 2, offsets, &list));
    SAME(offsets, (size_t[]){0, 2, 3});
    LISTS(&list, link, link + 1, link + 1);
    OK(meshstore_links(tx, "ties", &slots, &list));
    OK(meshstore_links_get(tx, "ties", list.handles, 2, targets, 2 * slots));
    SAME(targets, HANDLES(0, t, v, t));
    meshstore_list_free(&list);
    OK(meshstore_links_delete(tx, "ties"));
    FAILS(meshstore_links(tx, "ties", &slots, &list), NOT_FOUND, "ties");
}

static void searches_answer_alike_with_and_without_stored_trees(void) {
    const double points[] = {0.25, 0.125, 0.125, -2, 0, 0};
    for (int stored = 0; stored < 2; stored++) {
        meshstore_location at[2];
        meshstore_handle vertices[6];
        meshstore_list list;
        double values[6];
        size_t offsets[3];
        OK(meshstore_locate(tx, points, 2, at));
        EXPECT(at[0].element == t && at[0].local[0] == 0.25 && !at[1].element && isnan(at[1].distance));
        OK(meshstore_closest_points(tx, points + 3, 1, at));
        EXPECT(at[0].element == t && at[0].distance == 2);
        OK(meshstore_cast_rays(tx, (double[]){.25, .25, -3}, (double[]){0, 0, 2}, 1, at));
        EXPECT(at[0].element == t && at[0].distance == 3);
        OK(meshstore_interpolate(tx, "p", points, 2, values, 2));
        EXPECT(values[0] == 0.25 && isnan(values[1]));
        OK(meshstore_nearest(tx, points + 3, 1, 6, vertices, values));
        SAME(vertices, HANDLES(v, v + 2, v + 3, v + 1, v + 4, 0));
        EXPECT(values[0] == 2 && isinf(values[5]));
        OK(meshstore_within_radius(tx, points, 2, 0.8, offsets, &list));
        SAME(offsets, (size_t[]){0, 2, 2});
        LISTS(&list, v, v + 1);
        OK(meshstore_within_box(tx, MESHSTORE_VERTEX, (double[]){0.5, 0, 0, 2, 2, 2}, &list));
        LISTS(&list, v + 1, v + 4);
        OK(meshstore_pairs(tx, 1, &list));
        LISTS(&list, v, v + 1, v, v + 2, v, v + 3);
        FAILS(meshstore_locate(tx, (double[]){NAN, 0, 0}, 1, at), INVALID_INPUT, "must be numbers");
        OK(meshstore_search_update(tx));
    }
}

static void arrays_and_attributes_keep_type_and_shape(void) {
    meshstore_description about;
    meshstore_strings names;
    float rows[9];
    OK(meshstore_array_put(tx, "V", (size_t[]){2, 2}, 2, MESHSTORE_FLOAT, (float[]){1, 2, 3, 4}, 4));
    FAILS(meshstore_array_put(tx, "V", (size_t[]){3}, 1, MESHSTORE_FLOAT, rows, 0), INVALID_INPUT, "3");
    FAILS(meshstore_array_append(tx, "V", MESHSTORE_INT32, (int[]){5, 6}, 2), TYPE_MISMATCH, "f32");
    OK(meshstore_array_append(tx, "V", MESHSTORE_FLOAT, (float[]){5, 6}, 2));
    OK(meshstore_array_write(tx, "V", 1, MESHSTORE_FLOAT, (float[]){-2}, 1));
    OK(meshstore_array_resize(tx, "V", (size_t[]){3, 3}, 2));
    OK(meshstore_array_get(tx, "V", MESHSTORE_FLOAT, rows, 9));
    SAME(rows, (float[]){1, -2, 0, 3, 4, 0, 5, 6, 0});
    FAILS(meshstore_array_read(tx, "V", 8, MESHSTORE_FLOAT, rows, 2), INVALID_INPUT, "not within");
    OK(meshstore_array_describe(tx, "V", &about));
    EXPECT(about.value_type == MESHSTORE_FLOAT && about.rank == 2 && about.shape[1] == 3 && about.length == 9);

    const meshstore_holder field = {.kind = MESHSTORE_OF_FIELD, .name = "p"};
    char units[3];
    int8_t small;
    uint64_t seed[2];
    OK(meshstore_attribute_set(tx, &field, "units", NULL, 0, MESHSTORE_TEXT, "Pa", 2));
    OK(meshstore_attribute_set(tx, NULL, "tries", NULL, 0, MESHSTORE_INT32, &(int32_t){-3}, 1));
    OK(meshstore_attribute_set(tx, NULL, "seed", (size_t[]){2}, 1, MESHSTORE_UINT64, HANDLES(1, UINT64_MAX), 2));
    meshstore_mesh *mesh = commit_and_look();
    FAILS(meshstore_attribute_get(mesh, &field, "units", MESHSTORE_TEXT, units, 2), INVALID_INPUT, "3 bytes");
    OK(meshstore_attribute_get(mesh, &field, "units", MESHSTORE_TEXT, units, sizeof units));
    SAME(units, "Pa");
    OK(meshstore_attribute_get(mesh, NULL, "tries", MESHSTORE_INT8, &small, 1));
    EXPECT(small == -3);
    FAILS(meshstore_attribute_get(mesh, NULL, "tries", MESHSTORE_UINT8, &small, 1), TYPE_MISMATCH, "tries");
    FAILS(meshstore_attribute_get(mesh, NULL, "seed", MESHSTORE_INT64, seed, 2), TYPE_MISMATCH, "u64");
    OK(meshstore_attribute_get(mesh, NULL, "seed", MESHSTORE_UINT64, seed, 2));
    SAME(seed, HANDLES(1, UINT64_MAX));
    OK(meshstore_attribute_describe(mesh, &field, "units", &about));
    EXPECT(about.value_type == MESHSTORE_TEXT && about.length == 2);
    OK(meshstore_attribute_delete(tx, NULL, "seed"));
    OK(meshstore_attribute_names(tx, NULL, &names));
    EXPECT(are(&names, "tries "));

    const void *mapped;
    size_t length;
    OK(meshstore_array_delete(tx, "V"));
    OK(meshstore_array_values(mesh, "V", MESHSTORE_FLOAT, &mapped, &length));
    EXPECT(length == 9 && ((const float *)mapped)[7] == 6);
    meshstore_release(mesh);
}

static void fields_have_shapes_ragged_points_and_sides(void) {
    const float complex given[] = {1, I, 2, 3 * I};
    float complex copy[4];
    meshstore_description about;
    OK(meshstore_field_open_or_create(tx, "Z", (size_t[]){1, 2}, 2, MESHSTORE_FLOAT_COMPLEX));
    FAILS(meshstore_field_open_or_create(tx, "Z", (size_t[]){2}, 1, MESHSTORE_FLOAT_COMPLEX), TYPE_MISMATCH, "Z");
    OK(meshstore_tag_write(tx, "Z", t, 2, MESHSTORE_FLOAT_COMPLEX, given, 4));
    OK(meshstore_tag_get(tx, "Z", HANDLES(t + 1, t), 2, MESHSTORE_FLOAT_COMPLEX, copy, 4));
    SAME(copy, (float complex[]){2, 3 * I, 1, I});
    FAILS(meshstore_tag_read(tx, "p", v, 2, MESHSTORE_DOUBLE_COMPLEX, copy, 1), TYPE_MISMATCH, "f64");
    OK(meshstore_field_describe(tx, "Z", &about));
    EXPECT(about.value_type == MESHSTORE_FLOAT_COMPLEX && about.rank == 2 && about.shape[1] == 2);

    size_t offsets[2];
    double points[4];
    OK(meshstore_ragged_open_or_create(tx, "S", (size_t[]){2}, 1, MESHSTORE_DOUBLE));
    OK(meshstore_ragged_write(tx, "S", t, 2, (size_t[]){0, 1, 3}, MESHSTORE_DOUBLE, (double[]){1, 2, 3, 4, 5, 6}, 6));
    OK(meshstore_ragged_offsets(tx, "S", t + 1, 1, offsets));
    SAME(offsets, (size_t[]){0, 2});
    OK(meshstore_ragged_read(tx, "S", t + 1, 1, MESHSTORE_DOUBLE, points, 4));
    SAME(points, (double[]){3, 4, 5, 6});

    meshstore_side sides[8];
    meshstore_list faces;
    FAILS(meshstore_sides(tx, HANDLES(t, t + 1), 2, 2, sides, 8), NOT_FOUND, "create_sides");
    OK(meshstore_create_sides(tx, HANDLES(t, t + 1), 2, 2, &faces));
    meshstore_list_free(&faces);
    OK(meshstore_sides(tx, HANDLES(t, t + 1), 2, 2, sides, 8));
    EXPECT(sides[1].entity == sides[7].entity && sides[1].sense * sides[7].sense == -1);
}

static void a_run_is_read_through_time_extracted_exported_and_imported(void) {
    for (int step = 0; step < 4; step++) {
        OK(meshstore_tag_write(tx, "p", v + 1, 1, MESHSTORE_DOUBLE, &(double){10 + step}, 1));
        if (step > 1) OK(meshstore_array_put(tx, "r", (size_t[]){2}, 1, MESHSTORE_INT32, (int32_t[]){0, step}, 2));
        OK(meshstore_checkpoint_create(tx, (char[]){'a' + step, 0}, step, step / 2.0));
        meshstore_release(commit_and_look());
    }
    const meshstore_holder p = {MESHSTORE_OF_FIELD, "p", 0}, r = {MESHSTORE_OF_ARRAY, "r", 0};
    meshstore_mesh *mesh = commit_and_look();
    meshstore_checkpoint times[2];
    double values[5];
    int32_t items[2];
    size_t count;
    OK(meshstore_series_read(mesh, &p, v + 1, 1, MESHSTORE_DOUBLE, values, 4));
    SAME(values, (double[]){10, 11, 12, 13});
    OK(meshstore_series_count(mesh, &r, &count));
    OK(meshstore_series_checkpoints(mesh, &r, times, count));
    OK(meshstore_series_read(mesh, &r, 1, 1, MESHSTORE_INT32, items, 2));
    EXPECT(times[1].time == 1.5 && items[0] == 2 && items[1] == 3);
    meshstore_release(mesh);

    meshstore_store *other;
    meshstore_strings warnings;
    meshstore_selection part = {.corners = (double[]){0, 0, 0, .3, .3, .3}, .checkpoints = ":3"};
    OK(meshstore_extract(store, "part.mstore", &part, 0));
    FAILS(meshstore_extract(store, "part.mstore", NULL, 0), ALREADY_EXISTS, "part.mstore");
    FAILS(meshstore_export(store, "part.vtu", NULL, NULL, &part, 0, NULL), INVALID_INPUT, "no box");
    OK(meshstore_open("part.mstore", 0, &other));
    OK(meshstore_export(other, "part.vtu", NULL, "b", NULL, MESHSTORE_COMPRESS, NULL));
    OK(meshstore_export(other, "part.stl", NULL, NULL, NULL, 0, &warnings));
    EXPECT(warnings.count > 0);
    meshstore_strings_free(&warnings);
    OK(meshstore_close(other));
    FAILS(meshstore_import("part.vtu", "part.mstore", "vtuu", MESHSTORE_OVERWRITE, NULL), NOT_FOUND, "vtu");
    OK(meshstore_import("part.vtu", "part.mstore", NULL, MESHSTORE_OVERWRITE, &warnings));
    EXPECT(are(&warnings, ""));
    OK(meshstore_open("part.mstore", 0, &other));
    OK(meshstore_snapshot(other, NULL, &mesh));
    FAILS(meshstore_tag_read(mesh, "p", v, 5, MESHSTORE_DOUBLE, values, 5), NOT_FOUND, "vertex");
    OK(meshstore_tag_read(mesh, "p", v, 4, MESHSTORE_DOUBLE, values, 4));
    SAME(values, (double[]){0, 11, 0, 0});
    meshstore_release(mesh);
    OK(meshstore_close(other));
}

int main(void) {
    void (*tests[])(void) = {
        ids_names_and_notes_are_found_again,
        a_model_has_history_of_any_type_fixity_and_properties,
        links_are_found_from_their_ends,
        searches_answer_alike_with_and_without_stored_trees,
        arrays_and_attributes_keep_type_and_shape,
        fields_have_shapes_ragged_points_and_sides,
        a_run_is_read_through_time_extracted_exported_and_imported,
    };
    run_all(tests, sizeof tests / sizeof *tests);
}
