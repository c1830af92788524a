// meshstore: a persistent, memory-mapped, crash-safe mesh database.
//
// - A call returns MESHSTORE_OK, or a code whose message meshstore_last_error gives. A call that
//   is refused for its arguments changes nothing, and the transaction goes on.
// - An argument named `mesh` takes a snapshot or a transaction; `snapshot` and `tx` take only that.
// - A `count` is of entities and a `length` is of array items, never of bytes. Strings are UTF-8.
// - Null pointers and wrong lengths are errors, but an empty array may be null. Any other pointer
//   must be valid for the length given, and an output must not overlap another argument. The
//   library keeps none of your pointers.
// - Threads can share a store and a snapshot. A transaction serves one thread at a time.

#ifndef MESHSTORE_H
#define MESHSTORE_H

// Generated from tools/c/src by tools/c/tests/generated.rs. Do not edit.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// One open .mstore file.
typedef struct meshstore_store meshstore_store;

// Room for any name of a checkpoint, with its NUL.
#define MESHSTORE_NAME_CAPACITY 256

// Opens the store as its one writer.
#define MESHSTORE_WRITE 1

// Lets a new store replace a file that exists, unless that has a writer or protected checkpoints.
#define MESHSTORE_OVERWRITE 2

// Goes on where the file system refuses locks. No other process may then read during a write.
#define MESHSTORE_LOCK_FREE 4

// One state of a mesh: a snapshot, which never changes, or a transaction, which shows its edits.
typedef struct meshstore_mesh meshstore_mesh;

// The outcome of a call: `MESHSTORE_OK`, or one of the `MESHSTORE_ERROR_` codes.
typedef int32_t meshstore_status;

// The name of an entity. Entities that were added together have consecutive handles, and 0 names
// none.
typedef uint64_t meshstore_handle;

// Handles that you own. Free them with `meshstore_list_free`.
typedef struct meshstore_list {
  // The handles.
  meshstore_handle *handles;
  // How many there are.
  size_t count;
} meshstore_list;

// The description of a checkpoint.
typedef struct meshstore_checkpoint {
  // The step number, or -1 if it has none.
  int64_t step;
  // The simulation time, or NaN if it has none.
  double time;
  // The name, which ends in a NUL.
  char name[MESHSTORE_NAME_CAPACITY];
  // Zeros, for later versions to use.
  uint64_t reserved[8];
} meshstore_checkpoint;

// What an entity is: `MESHSTORE_VERTEX`, `MESHSTORE_EDGE` and so on.
typedef int32_t meshstore_entity_type;

// Consecutive handles of one type and width, whose data lies in plain arrays. A mesh normally has
// one block of vertices and one for each shape.
typedef struct meshstore_block {
  // The handle of the first row.
  meshstore_handle first;
  // The number of rows. A deleted entity keeps its row until its handle is reused.
  size_t rows;
  // The number of entities.
  size_t count;
  // The nodes of each element, or the faces of each polyhedron.
  size_t width;
  // Whether these are faces or edges that only bound other elements.
  bool is_side;
  // Whether the coordinates or connectivity follow from a structured box, and must be copied.
  bool is_implicit;
  // Zeros, for later versions to use.
  uint64_t reserved[4];
} meshstore_block;

// What a model part lists: `MESHSTORE_NODES`, `MESHSTORE_ELEMENTS` or `MESHSTORE_CONDITIONS`.
typedef int32_t meshstore_class;

// How a tag's values are kept: `MESHSTORE_DENSE`, `MESHSTORE_SPARSE` or `MESHSTORE_MESH_WIDE`.
typedef int32_t meshstore_storage;

// The type of a tag's components: `MESHSTORE_DOUBLE`, `MESHSTORE_INT32` and so on.
typedef int32_t meshstore_value_type;

// Vertices.
#define MESHSTORE_NODES 1

// Cells of the domain.
#define MESHSTORE_ELEMENTS 2

// Cells that carry a boundary condition or a load.
#define MESHSTORE_CONDITIONS 3

// The call succeeded.
#define MESHSTORE_OK 0

// The operating system failed a call.
#define MESHSTORE_ERROR_IO 1

// The disk or the quota is full. The last commit is intact.
#define MESHSTORE_ERROR_DISK_FULL 2

// There is no such file, entity, tag, set or checkpoint.
#define MESHSTORE_ERROR_NOT_FOUND 3

// The file, name or id is taken.
#define MESHSTORE_ERROR_ALREADY_EXISTS 4

// The file is not a store.
#define MESHSTORE_ERROR_NOT_A_STORE 5

// The request needs something that this version lacks.
#define MESHSTORE_ERROR_UNSUPPORTED 6

// A checksum or a structure in the store is wrong.
#define MESHSTORE_ERROR_DAMAGED 7

// Another writer or transaction holds the store.
#define MESHSTORE_ERROR_BUSY 8

// The file system offers no locks.
#define MESHSTORE_ERROR_NO_LOCKS 9

// An edit was asked of a snapshot, or of a store that is open for reading.
#define MESHSTORE_ERROR_READ_ONLY 10

// An earlier failure left this transaction or writer unable to go on.
#define MESHSTORE_ERROR_POISONED 11

// An argument is wrong: a null pointer or a wrong length, for example.
#define MESHSTORE_ERROR_INVALID_INPUT 12

// A tag or variable was asked for with another type or size than it has.
#define MESHSTORE_ERROR_TYPE_MISMATCH 13

// Something else depends on what was to be removed.
#define MESHSTORE_ERROR_IN_USE 14

// Derived data no longer matches the mesh.
#define MESHSTORE_ERROR_STALE 15

// A mesh file breaks its format.
#define MESHSTORE_ERROR_MALFORMED 16

// A documented limit was passed.
#define MESHSTORE_ERROR_LIMIT 17

// A bug in the library.
#define MESHSTORE_ERROR_INTERNAL 18

// A field, with values on most entities of some types. They are read as plain arrays.
#define MESHSTORE_DENSE 1

// Values on a few entities.
#define MESHSTORE_SPARSE 2

// One value, on the mesh as a whole.
#define MESHSTORE_MESH_WIDE 3

#define MESHSTORE_VERTEX 1

#define MESHSTORE_EDGE 2

#define MESHSTORE_TRI 3

#define MESHSTORE_QUAD 4

#define MESHSTORE_POLYGON 5

#define MESHSTORE_TET 6

#define MESHSTORE_PYRAMID 7

#define MESHSTORE_PRISM 8

#define MESHSTORE_KNIFE 9

#define MESHSTORE_HEX 10

#define MESHSTORE_POLYHEDRON 11

#define MESHSTORE_SET 12

#define MESHSTORE_LINK 13

#define MESHSTORE_PROPERTY 14

#define MESHSTORE_INT8 1

#define MESHSTORE_INT16 2

#define MESHSTORE_INT32 3

#define MESHSTORE_INT64 4

// Also for tags of bits, bytes and text.
#define MESHSTORE_UINT8 5

#define MESHSTORE_UINT16 6

#define MESHSTORE_UINT32 7

#define MESHSTORE_UINT64 8

#define MESHSTORE_FLOAT 9

#define MESHSTORE_DOUBLE 10

// Handles, which become 0 when their entity is deleted.
#define MESHSTORE_REFERENCE 11

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Stores the adjacency, or what edits have changed of it. Queries are right without it, but until
// it is first stored each one makes a pass over the connectivity.
meshstore_status meshstore_adjacency_update(struct meshstore_mesh *tx);

// The vertices (0), edges (1), faces (2) or solids (3) that are adjacent to each of `entities`.
// Those of entity `i` are in the list from `offsets[i]` up to `offsets[i + 1]`, so `offsets` needs
// room for `count + 1`.
meshstore_status meshstore_adjacent(const struct meshstore_mesh *mesh,
                                    const meshstore_handle *entities,
                                    size_t count,
                                    int32_t dimension,
                                    size_t *offsets,
                                    struct meshstore_list *out_list);

// As `meshstore_adjacent`, for the other entities of each one's own dimension that share with it
// something of the dimension `across`.
meshstore_status meshstore_neighbours(const struct meshstore_mesh *mesh,
                                      const meshstore_handle *entities,
                                      size_t count,
                                      int32_t across,
                                      size_t *offsets,
                                      struct meshstore_list *out_list);

// Makes an entity of each side that just one of `elements` has, facing outward, and lists these.
meshstore_status meshstore_create_skin(struct meshstore_mesh *tx,
                                       const meshstore_handle *elements,
                                       size_t count,
                                       struct meshstore_list *out_list);

// Makes an entity of each edge (1) or face (2) of `elements` that has none, and lists them all.
meshstore_status meshstore_create_sides(struct meshstore_mesh *tx,
                                        const meshstore_handle *elements,
                                        size_t count,
                                        int32_t dimension,
                                        struct meshstore_list *out_list);

// Names the state that this transaction commits, later edits included. It costs only what has
// changed. A negative `step` and a `time` of NaN stand for none.
meshstore_status meshstore_checkpoint_create(struct meshstore_mesh *tx,
                                             const char *name,
                                             int64_t step,
                                             double time);

// Makes the mesh what it was at a checkpoint. Copies no data, and keeps all checkpoints.
meshstore_status meshstore_checkpoint_restore(struct meshstore_mesh *tx, const char *name);

// Restores a checkpoint and deletes those of later commits, so that a run can make them again.
meshstore_status meshstore_checkpoint_rewind(struct meshstore_mesh *tx, const char *name);

// Deletes a checkpoint. Its space is reused once no snapshot sees it.
meshstore_status meshstore_checkpoint_delete(struct meshstore_mesh *tx, const char *name);

// Deletes all checkpoints but the `last` newest and those whose step is a multiple of `every`,
// which is 0 to keep no such. Protected ones stay too. Call it after making one, and one commit
// does both.
meshstore_status meshstore_checkpoint_retain(struct meshstore_mesh *tx,
                                             size_t last,
                                             uint64_t every);

// The newest checkpoint. `MESHSTORE_ERROR_NOT_FOUND` if there is none.
meshstore_status meshstore_checkpoint_last(const struct meshstore_mesh *mesh,
                                           struct meshstore_checkpoint *out_checkpoint);

// The checkpoint that this state continues from, and so the one to restart from: the one that was
// last made or restored. `MESHSTORE_ERROR_NOT_FOUND` if there is none.
meshstore_status meshstore_checkpoint_current(const struct meshstore_mesh *mesh,
                                              struct meshstore_checkpoint *out_checkpoint);

// The number of checkpoints.
meshstore_status meshstore_checkpoint_count(const struct meshstore_mesh *mesh, size_t *out_count);

// Describes all checkpoints, oldest first. `count` is what `meshstore_checkpoint_count` gives.
meshstore_status meshstore_checkpoint_list(const struct meshstore_mesh *mesh,
                                           struct meshstore_checkpoint *checkpoints,
                                           size_t count);

// The number of entities of a type.
meshstore_status meshstore_count(const struct meshstore_mesh *mesh,
                                 meshstore_entity_type entity_type,
                                 size_t *out_count);

// All entities of a type, in handle order.
meshstore_status meshstore_entities(const struct meshstore_mesh *mesh,
                                    meshstore_entity_type entity_type,
                                    struct meshstore_list *out_list);

// The number of blocks of a type.
meshstore_status meshstore_block_count(const struct meshstore_mesh *mesh,
                                       meshstore_entity_type entity_type,
                                       size_t *out_count);

// A block of a type, counted from 0 in handle order.
meshstore_status meshstore_block_at(const struct meshstore_mesh *mesh,
                                    meshstore_entity_type entity_type,
                                    size_t position,
                                    struct meshstore_block *out_block);

// Adds `count` vertices, which get consecutive handles from `*out_first` on.
meshstore_status meshstore_add_vertices(struct meshstore_mesh *tx,
                                        const double *x,
                                        const double *y,
                                        const double *z,
                                        size_t count,
                                        meshstore_handle *out_first);

// Adds elements of `width` nodes each, from `length` zero-based vertex indices in all. They get
// consecutive handles from `*out_first` on.
meshstore_status meshstore_add_elements(struct meshstore_mesh *tx,
                                        meshstore_entity_type shape,
                                        size_t width,
                                        const uint32_t *indices,
                                        size_t length,
                                        meshstore_handle *out_first);

// As `meshstore_add_elements`, with 64-bit indices. Polyhedra list the handles of their faces.
meshstore_status meshstore_add_elements_64(struct meshstore_mesh *tx,
                                           meshstore_entity_type shape,
                                           size_t width,
                                           const uint64_t *indices,
                                           size_t length,
                                           meshstore_handle *out_first);

// Deletes entities of any types, which leave every set and tag. Refuses a vertex that is in use.
meshstore_status meshstore_delete(struct meshstore_mesh *tx,
                                  const meshstore_handle *entities,
                                  size_t count);

// Points into the map at the x, y and z of `count` vertices of one block. The pointers are valid
// until `snapshot` is released.
meshstore_status meshstore_coordinates(const struct meshstore_mesh *snapshot,
                                       meshstore_handle first,
                                       size_t count,
                                       const double **out_x,
                                       const double **out_y,
                                       const double **out_z);

// Copies the positions of `count` consecutive vertices, as x, y, z, x, y, z and so on. `length`
// is `3 * count`.
meshstore_status meshstore_read_positions(const struct meshstore_mesh *mesh,
                                          meshstore_handle first,
                                          size_t count,
                                          double *positions,
                                          size_t length);

// Moves `count` vertices of one block.
meshstore_status meshstore_write_coordinates(struct meshstore_mesh *tx,
                                             meshstore_handle first,
                                             size_t count,
                                             const double *x,
                                             const double *y,
                                             const double *z);

// Points into the map at the vertex indices of `count` elements of one block, `*out_length` in
// all. The pointer is valid until `snapshot` is released. Polyhedra, structured boxes and meshes
// of over 2^32 vertices need `meshstore_read_connectivity`.
meshstore_status meshstore_connectivity(const struct meshstore_mesh *snapshot,
                                        meshstore_handle first,
                                        size_t count,
                                        const uint32_t **out_indices,
                                        size_t *out_length);

// Copies the vertex indices of `count` consecutive elements. `length` is the sum of their widths.
meshstore_status meshstore_read_connectivity(const struct meshstore_mesh *mesh,
                                             meshstore_handle first,
                                             size_t count,
                                             uint64_t *indices,
                                             size_t length);

// Makes a model part, and any parts on its path, such as "Structure.Supports", that are missing.
meshstore_status meshstore_part_create(struct meshstore_mesh *tx, const char *part);

// Makes entities members of a part and of those above it.
meshstore_status meshstore_part_add(struct meshstore_mesh *tx,
                                    const char *part,
                                    meshstore_class member_class,
                                    const meshstore_handle *entities,
                                    size_t count);

// Makes a part keep `depth` steps, the current one included. It starts with 1.
meshstore_status meshstore_part_set_buffer_depth(struct meshstore_mesh *tx,
                                                 const char *part,
                                                 size_t depth);

// Starts the next step, at `time`. Its values equal those of the step before until they are
// written. Nothing is copied, so the cost does not depend on the size of the mesh.
meshstore_status meshstore_part_advance(struct meshstore_mesh *tx, const char *part, double time);

// The number and the time of the step that lies `age` steps back. Age 0 is the current one.
meshstore_status meshstore_part_clock(const struct meshstore_mesh *mesh,
                                      const char *part,
                                      size_t age,
                                      int64_t *out_step,
                                      double *out_time);

// Starts to keep the history of a variable of `components` doubles: on nodes if `entity_type` is
// `MESHSTORE_VERTEX`, and otherwise on cells. Its current values are the tag of the same name.
meshstore_status meshstore_history_add(struct meshstore_mesh *tx,
                                       const char *part,
                                       const char *variable,
                                       meshstore_entity_type entity_type,
                                       size_t components);

// As `meshstore_tag_values`, for a variable as it was `age` steps back. The pointer is valid until
// `snapshot` is released.
meshstore_status meshstore_history_values(const struct meshstore_mesh *snapshot,
                                          const char *part,
                                          const char *variable,
                                          size_t age,
                                          meshstore_handle first,
                                          size_t count,
                                          const double **out_values,
                                          size_t *out_length);

// As `meshstore_tag_read`, for a variable as it was `age` steps back. What was never written is 0.
meshstore_status meshstore_history_read(const struct meshstore_mesh *mesh,
                                        const char *part,
                                        const char *variable,
                                        size_t age,
                                        meshstore_handle first,
                                        size_t count,
                                        double *values,
                                        size_t length);

// As `meshstore_tag_write`, for a variable `age` steps back: 0, unless to set initial conditions.
meshstore_status meshstore_history_write(struct meshstore_mesh *tx,
                                         const char *part,
                                         const char *variable,
                                         size_t age,
                                         meshstore_handle first,
                                         size_t count,
                                         const double *values,
                                         size_t length);

// Frees the handles of a list and leaves it empty. Does nothing to null or to an empty list.
void meshstore_list_free(struct meshstore_list *list);

// Makes an empty set. With a `name` other than null or "" it is a group. An `ordered` set keeps
// the order and repeats of its members; any other holds each once, in handle order.
meshstore_status meshstore_set_create(struct meshstore_mesh *tx,
                                      const char *name,
                                      bool ordered,
                                      meshstore_handle *out_set);

// The set with this name.
meshstore_status meshstore_group(const struct meshstore_mesh *mesh,
                                 const char *name,
                                 meshstore_handle *out_set);

// Adds members to a set.
meshstore_status meshstore_set_add(struct meshstore_mesh *tx,
                                   meshstore_handle set,
                                   const meshstore_handle *entities,
                                   size_t count);

// Takes out of a set those of `entities` that it holds.
meshstore_status meshstore_set_remove(struct meshstore_mesh *tx,
                                      meshstore_handle set,
                                      const meshstore_handle *entities,
                                      size_t count);

// The members of a set, in its own order.
meshstore_status meshstore_set_members(const struct meshstore_mesh *mesh,
                                       meshstore_handle set,
                                       struct meshstore_list *out_list);

// Links two sets as parent and child.
meshstore_status meshstore_set_add_child(struct meshstore_mesh *tx,
                                         meshstore_handle parent,
                                         meshstore_handle child);

// The sets up to `hops` child links away, nearest first.
meshstore_status meshstore_set_children(const struct meshstore_mesh *mesh,
                                        meshstore_handle set,
                                        size_t hops,
                                        struct meshstore_list *out_list);

// The message of this thread's last failed call, or "". It is valid until the next one fails.
const char *meshstore_last_error(void);

// The version of the library, such as "0.1.0".
const char *meshstore_version(void);

// Makes an empty store and opens it for writing. `flags` is 0, or has `MESHSTORE_OVERWRITE` or
// `MESHSTORE_LOCK_FREE`.
meshstore_status meshstore_create(const char *path, uint32_t flags, meshstore_store **out_store);

// Opens a store, in the same time at any size. `flags` is 0 to read, or has `MESHSTORE_WRITE` or
// `MESHSTORE_LOCK_FREE`.
meshstore_status meshstore_open(const char *path, uint32_t flags, meshstore_store **out_store);

// Closes a store and frees it, whatever the status. Its snapshots stay valid. Does nothing to null.
meshstore_status meshstore_close(meshstore_store *store);

// The state at a checkpoint, or the newest commit if `checkpoint` is null or "". Free it with
// `meshstore_release`.
meshstore_status meshstore_snapshot(const meshstore_store *store,
                                    const char *checkpoint,
                                    struct meshstore_mesh **out_snapshot);

// Starts a transaction. There can be one at a time. End it with `meshstore_commit`, or roll it
// back with `meshstore_release`.
meshstore_status meshstore_begin(meshstore_store *store, struct meshstore_mesh **out_tx);

// Makes the edits durable and shows them to readers, all at once. Frees `tx`, whatever the status.
meshstore_status meshstore_commit(struct meshstore_mesh *tx);

// As `meshstore_commit`, but leaves the syncs to another thread. If they fail, the next commit or
// `meshstore_close` says so.
meshstore_status meshstore_commit_in_background(struct meshstore_mesh *tx);

// Frees a snapshot, which ends the life of all pointers from it, or rolls a transaction back and
// frees it. Does nothing to null.
void meshstore_release(struct meshstore_mesh *mesh);

// Makes a tag unless it exists. If it does, its storage, type and size must be these.
// `default_value` is null, or has `components` values that stand in where an entity has none.
meshstore_status meshstore_tag_open_or_create(struct meshstore_mesh *tx,
                                              const char *name,
                                              meshstore_storage storage,
                                              meshstore_value_type value_type,
                                              size_t components,
                                              const void *default_value);

// The type of a tag and the number of its components, which is 0 if that varies.
meshstore_status meshstore_tag_info(const struct meshstore_mesh *mesh,
                                    const char *name,
                                    meshstore_value_type *out_value_type,
                                    size_t *out_components);

// Deletes a tag with all its values.
meshstore_status meshstore_tag_delete(struct meshstore_mesh *tx, const char *name);

// Points into the map at the values of a dense tag on `count` entities of one block, entity after
// entity, `*out_length` in all. The pointer is valid until `snapshot` is released.
meshstore_status meshstore_tag_values(const struct meshstore_mesh *snapshot,
                                      const char *name,
                                      meshstore_handle first,
                                      size_t count,
                                      meshstore_value_type value_type,
                                      const void **out_values,
                                      size_t *out_length);

// Copies the values of `count` consecutive entities. `length` is `count` times the components.
meshstore_status meshstore_tag_read(const struct meshstore_mesh *mesh,
                                    const char *name,
                                    meshstore_handle first,
                                    size_t count,
                                    meshstore_value_type value_type,
                                    void *values,
                                    size_t length);

// Gives `count` consecutive entities values. `length` is `count` times the components. A whole
// field streams to the file, and values that have not changed take no new space.
meshstore_status meshstore_tag_write(struct meshstore_mesh *tx,
                                     const char *name,
                                     meshstore_handle first,
                                     size_t count,
                                     meshstore_value_type value_type,
                                     const void *values,
                                     size_t length);

// Copies the values of any entities, in the order given. `length` is that of all the values.
meshstore_status meshstore_tag_get(const struct meshstore_mesh *mesh,
                                   const char *name,
                                   const meshstore_handle *entities,
                                   size_t count,
                                   meshstore_value_type value_type,
                                   void *values,
                                   size_t length);

// Gives values to any distinct entities, in the order given. `length` is that of all the values.
meshstore_status meshstore_tag_set(struct meshstore_mesh *tx,
                                   const char *name,
                                   const meshstore_handle *entities,
                                   size_t count,
                                   meshstore_value_type value_type,
                                   const void *values,
                                   size_t length);

// Copies the value that a tag has on the mesh as a whole. `length` is its number of components.
meshstore_status meshstore_tag_get_mesh_value(const struct meshstore_mesh *mesh,
                                              const char *name,
                                              meshstore_value_type value_type,
                                              void *values,
                                              size_t length);

// Gives a tag a value on the mesh as a whole. `length` is its number of components.
meshstore_status meshstore_tag_set_mesh_value(struct meshstore_mesh *tx,
                                              const char *name,
                                              meshstore_value_type value_type,
                                              const void *values,
                                              size_t length);

// The handle of a type and a zero-based index, or 0 if there can be none.
meshstore_handle meshstore_handle_of(meshstore_entity_type entity_type, uint64_t index);

// The type of a handle, or 0 if it is not one.
meshstore_entity_type meshstore_type_of(meshstore_handle handle);

// The index of a handle within its type, or `UINT64_MAX` if it is not one. That of a vertex is
// what connectivity holds.
uint64_t meshstore_index_of(meshstore_handle handle);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* MESHSTORE_H */
