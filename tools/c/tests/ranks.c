// A chain of edges under MPI: each rank adds three, with the vertices at their ends.
#include <meshstore_ranks.h>

#include "support.h"

static int rank, size;
static meshstore_run *run;

static void write_chain(void) {
    uint64_t first = 3 * (uint64_t)rank, ids[] = {first, first + 1, first + 2, first + 3};
    double x[4], zeros[4] = {0};
    float u[3][2];
    for (int i = 0; i < 4; i++) x[i] = (double)ids[i];
    for (int i = 0; i < 3; i++) u[i][0] = (float)ids[i], u[i][1] = -1;
    OK(meshstore_run_begin(run, &tx));
    OK(meshstore_add_vertices(tx, x, zeros, zeros, 4, &v));
    OK(meshstore_add_elements(tx, MESHSTORE_EDGE, 2, (uint32_t[]){0, 1, 1, 2, 2, 3}, 6, &t));
    OK(meshstore_run_label(run, tx, v, 4, ids, NULL));
    OK(meshstore_run_label(run, tx, t, 3, ids, NULL));
    FAILS(meshstore_run_put(run, tx, "u", ids, 3, (size_t[]){2}, 1, MESHSTORE_FLOAT, u, rank == 1 ? 5 : 6),
          INVALID_INPUT, "rank 1: ");
    OK(meshstore_run_put(run, tx, "u", ids, 3, (size_t[]){2}, 1, MESHSTORE_FLOAT, u, 6));
    OK(meshstore_attribute_set(tx, &(meshstore_holder){.kind = MESHSTORE_OF_RANK}, "seed", NULL, 0,
                               MESHSTORE_INT32, &rank, 1));
    OK(meshstore_run_synchronize(run, tx));

    double shares[4][2] = {{1, 2}, {1, 2}, {1, 2}, {1, 2}};
    OK(meshstore_run_exchange(run, tx, MESHSTORE_VERTEX, true, MESHSTORE_DOUBLE_COMPLEX, shares, 4));
    EXPECT(shares[3][1] == (rank + 1 < size ? 4 : 2) && shares[0][1] == 2);
    int32_t other;
    meshstore_list shared, ghosts;
    OK(meshstore_run_neighbour(run, tx, MESHSTORE_VERTEX, 0, &other, &shared, &ghosts));
    EXPECT(rank == 0 ? other == 1 && shared.handles[0] == v + 3 : other == rank - 1 && ghosts.handles[0] == v);
    meshstore_list_free(&shared), meshstore_list_free(&ghosts);
    uint64_t fresh[2];
    OK(meshstore_run_new_ids(run, tx, MESHSTORE_VERTEX, (uint64_t[]){7, 5}, 1, fresh, 2));
    EXPECT(fresh[1] == 3 * (uint64_t)size + 1 && fresh[0] == fresh[1] + 1);
    OK(meshstore_run_checkpoint(run, tx, "chain", 4, 0.5));
}

static void go_on(void) {
    meshstore_checkpoint current;
    OK(meshstore_run_current(run, &current));
    float u[4];
    OK(meshstore_run_read(run, NULL, "u", 0, (uint64_t[]){8, 1}, 2, MESHSTORE_FLOAT, u, 4));
    SAME(u, (float[]){8, -1, 1, -1});
    FAILS(meshstore_run_read(run, NULL, "u", 0, (uint64_t[]){9}, (size_t)rank, MESHSTORE_FLOAT, u, 2 * (size_t)rank),
          NOT_FOUND, "no rank wrote id 9");
    meshstore_mesh *part;
    int32_t seed;
    OK(meshstore_run_read_part(run, "chain", 2, &part));
    OK(meshstore_attribute_get(part, &(meshstore_holder){.kind = MESHSTORE_OF_RANK}, "seed", MESHSTORE_INT32, &seed, 1));
    EXPECT(seed == 2 && current.step == 4);
    meshstore_release(part);

    // Nine edges on two ranks are four and five, each with one ghost.
    uint64_t ids[6];
    int32_t owners[6];
    OK(meshstore_run_begin(run, &tx));
    OK(meshstore_run_labels(run, tx, MESHSTORE_EDGE, ids, owners, 5 + (size_t)rank));
    EXPECT(ids[0] == 4 * (uint64_t)rank && owners[0] == rank && owners[4 + rank] == 1 - rank);
    meshstore_handle edge = meshstore_handle_of(MESHSTORE_EDGE, 0);
    OK(meshstore_run_migrate(run, tx, &edge, (uint32_t[]){0}, 1));
    OK(meshstore_run_labels(run, tx, MESHSTORE_EDGE, ids, owners, 6 - (size_t)rank));
    OK(meshstore_run_rebalance(run, tx, NULL, NULL, 0));
    FAILS(meshstore_run_agree(run, rank ? meshstore_checkpoint_restore(tx, "none") : MESHSTORE_OK), NOT_FOUND, "none");
    OK(meshstore_run_checkpoint(run, tx, "again", 5, NAN));
}

int main(int count, char **words) {
    (void)run_all, (void)commit_and_look;
    MPI_Init(&count, &words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    FAILS(meshstore_run_open(meshstore_ranks_of(MPI_COMM_WORLD), "run", rank ? "?" : "a", NULL, 0, &run),
          INVALID_INPUT, "rank 1: expected the mode");
    OK(meshstore_run_open(meshstore_ranks_of(MPI_COMM_WORLD), "run", "a", "archive", 0, &run));
    if (size == 3) write_chain();
    else go_on();
    OK(meshstore_run_close(run));
    return MPI_Finalize();
}
