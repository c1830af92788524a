// A vibrating square membrane, whose whole state is in a store.
//
//   membrane STORE STEPS
//
// It runs up to step STEPS with a checkpoint every ten. Kill it at any moment and start it again:
// it goes on from the current checkpoint, and ends with the same bits. The scheme is leapfrog, so that
// takes the two latest steps.
#include <inttypes.h>
#include <math.h>
#include <meshstore.h>
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 8, SIDE = CELLS + 1, NODES = SIDE * SIDE, CHECKPOINT_EVERY = 10 };
static const double PI = 3.14159265358979323846, SPACING = 1.0 / CELLS, DT = 0.5 / CELLS;
static const char PART[] = "Membrane", HEIGHT[] = "height";

static void check(meshstore_status status) {
    if (status != MESHSTORE_OK) {
        fprintf(stderr, "error: %s\n", meshstore_last_error());
        exit(1);
    }
}

// The lowest mode of the discrete membrane, which the scheme follows exactly.
static double exact(double x, double y, int64_t step) {
    double turn = 2 * asin(DT / SPACING * sqrt(2) * sin(PI * SPACING / 2));
    return sin(PI * x) * sin(PI * y) * cos(turn * (double)step);
}

static void set_up(meshstore_mesh *tx) {
    double x[NODES], y[NODES], z[NODES] = {0}, height[NODES];
    uint32_t corners[4 * CELLS * CELLS], *next = corners;
    for (uint32_t node = 0; node < NODES; node++) {
        x[node] = SPACING * (node % SIDE);
        y[node] = SPACING * (node / SIDE);
        if (node % SIDE < CELLS && node / SIDE < CELLS) {
            *next++ = node, *next++ = node + 1, *next++ = node + 1 + SIDE, *next++ = node + SIDE;
        }
    }
    meshstore_handle first, first_quad, rim;
    check(meshstore_add_vertices(tx, x, y, z, NODES, &first));
    check(meshstore_add_elements(tx, MESHSTORE_QUAD, 4, corners, 4 * CELLS * CELLS, &first_quad));

    // Edges tell each node its neighbours, and those of the skin are held still.
    meshstore_list nodes, quads, edges, skin, held;
    size_t offsets[4 * CELLS + 1];
    check(meshstore_entities(tx, MESHSTORE_VERTEX, &nodes));
    check(meshstore_entities(tx, MESHSTORE_QUAD, &quads));
    check(meshstore_create_skin(tx, quads.handles, quads.count, &skin));
    check(meshstore_create_sides(tx, quads.handles, quads.count, 1, &edges));
    check(meshstore_adjacency_update(tx));
    check(meshstore_adjacent(tx, skin.handles, skin.count, 0, offsets, &held));
    check(meshstore_set_create(tx, "rim", false, &rim));
    check(meshstore_set_add(tx, rim, held.handles, held.count));

    check(meshstore_part_create(tx, PART));
    check(meshstore_part_add(tx, PART, MESHSTORE_NODES, nodes.handles, nodes.count));
    check(meshstore_part_set_buffer_depth(tx, PART, 2));
    check(meshstore_history_add(tx, PART, HEIGHT, MESHSTORE_VERTEX, 1));
    for (int age = 0; age < 2; age++) {
        for (int node = 0; node < NODES; node++) height[node] = exact(x[node], y[node], -age);
        check(meshstore_history_write(tx, PART, HEIGHT, age, first, NODES, height, NODES));
    }
    meshstore_list *lists[] = {&nodes, &quads, &edges, &skin, &held};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) meshstore_list_free(lists[i]);
}

static void solve(meshstore_store *store, int64_t last_step) {
    meshstore_mesh *tx;
    meshstore_checkpoint current;
    check(meshstore_begin(store, &tx));
    meshstore_status found = meshstore_checkpoint_current(tx, &current);
    if (found == MESHSTORE_ERROR_NOT_FOUND) {
        set_up(tx);
    } else {
        check(found);
        check(meshstore_checkpoint_rewind(tx, current.name));
        printf("restarting from %s\n", current.name);
    }

    meshstore_list nodes, around, held;
    meshstore_handle rim, first = meshstore_handle_of(MESHSTORE_VERTEX, 0);
    size_t offsets[NODES + 1];
    check(meshstore_entities(tx, MESHSTORE_VERTEX, &nodes));
    check(meshstore_neighbours(tx, nodes.handles, NODES, 1, offsets, &around));
    check(meshstore_group(tx, "rim", &rim));
    check(meshstore_set_members(tx, rim, &held));

    int64_t step;
    double time, now[NODES], before[NODES], next[NODES];
    check(meshstore_part_clock(tx, PART, 0, &step, &time));
    while (step < last_step) {
        check(meshstore_history_read(tx, PART, HEIGHT, 0, first, NODES, now, NODES));
        check(meshstore_history_read(tx, PART, HEIGHT, 1, first, NODES, before, NODES));
        for (size_t node = 0; node < NODES; node++) {
            double pull = 0;
            for (size_t at = offsets[node]; at < offsets[node + 1]; at++) {
                pull += now[meshstore_index_of(around.handles[at])] - now[node];
            }
            next[node] = 2 * now[node] - before[node] + DT * DT / (SPACING * SPACING) * pull;
        }
        for (size_t at = 0; at < held.count; at++) next[meshstore_index_of(held.handles[at])] = 0;
        time = DT * (double)++step;
        check(meshstore_part_advance(tx, PART, time));
        check(meshstore_history_write(tx, PART, HEIGHT, 0, first, NODES, next, NODES));

        if (step % CHECKPOINT_EVERY == 0 || step == last_step) {
            char name[32];
            snprintf(name, sizeof name, "step-%" PRId64, step);
            check(meshstore_checkpoint_create(tx, name, step, time));
            check(meshstore_commit(tx));
            check(meshstore_begin(store, &tx));
        }
    }
    meshstore_release(tx);
    meshstore_list_free(&nodes);
    meshstore_list_free(&around);
    meshstore_list_free(&held);
}

// Reads the result straight from the map, and says whether it is right.
static bool report(meshstore_store *store) {
    meshstore_mesh *mesh;
    meshstore_handle first = meshstore_handle_of(MESHSTORE_VERTEX, 0);
    const double *x, *y, *z, *height;
    size_t length;
    int64_t step;
    double time, error = 0;
    check(meshstore_snapshot(store, NULL, &mesh));
    check(meshstore_part_clock(mesh, PART, 0, &step, &time));
    check(meshstore_coordinates(mesh, first, NODES, &x, &y, &z));
    check(meshstore_history_values(mesh, PART, HEIGHT, 0, first, NODES, &height, &length));
    for (size_t node = 0; node < length; node++) {
        error += fabs(height[node] - exact(x[node], y[node], step));
    }
    printf("step %" PRId64 ": centre %.17g, error %.17g\n", step, height[NODES / 2], error);
    meshstore_release(mesh);
    return error < 1e-9;
}

int main(int argc, char **argv) {
    if (argc != 3 || atoll(argv[2]) < 1) {
        fputs("usage: membrane STORE STEPS\n", stderr);
        return 2;
    }
    meshstore_store *store;
    meshstore_status status = meshstore_open(argv[1], MESHSTORE_WRITE, &store);
    check(status == MESHSTORE_ERROR_NOT_FOUND ? meshstore_create(argv[1], 0, &store) : status);
    solve(store, atoll(argv[2]));
    bool is_right = report(store);
    check(meshstore_close(store));
    return !is_right;
}
