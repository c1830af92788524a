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

// Lets a store that is made out of an archive take lossy checkpoints.
#define MESHSTORE_ALLOW_LOSSY 8

// Room for any name of a checkpoint, with its NUL.
#define MESHSTORE_NAME_CAPACITY 256

// Compresses the arrays of exported VTU files.
#define MESHSTORE_COMPRESS 256

// Exports MSH in binary.
#define MESHSTORE_BINARY 512

// The most axes that a shape can have.
#define MESHSTORE_MAX_RANK 32

// Gives every rank the one buffer of the rank that it names.
#define MESHSTORE_RANKS_BROADCAST 1

// Replaces each `int64_t` of the one buffer by the least over all ranks.
#define MESHSTORE_RANKS_MIN 2

// Replaces each `int64_t` of the one buffer by the sum over all ranks.
#define MESHSTORE_RANKS_SUM 3

// Sends `int64_t` number r of the one buffer to rank r, and replaces it by what that sends here.
#define MESHSTORE_RANKS_ALL_TO_ALL 4

// Sends or receives all the buffers at once, and waits for them.
#define MESHSTORE_RANKS_SEND_AND_RECEIVE 5

// The last call, with no buffer.
#define MESHSTORE_RANKS_FREE 6

// Opens the store as its one writer.
#define MESHSTORE_WRITE 1

// Lets a new store replace a file that exists, unless that has a writer or protected checkpoints.
#define MESHSTORE_OVERWRITE 2

// Goes on where the file system refuses locks. No other process may then read during a write.
#define MESHSTORE_LOCK_FREE 4

// An archiver at work on a thread of its own.
typedef struct meshstore_archiver meshstore_archiver;

// One rank's end of a run that keeps its checkpoints in a folder. Unless it says otherwise, all ranks
// must make each call on it, which succeeds on all or fails on all.
typedef struct meshstore_run meshstore_run;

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

// An edge or a face of an element, and how it lies on that.
typedef struct meshstore_side {
  // The edge or face, or 0 if the side has collapsed.
  meshstore_handle entity;
  // 1 if it runs as the element's own side does, and -1 if it runs the other way.
  int32_t sense;
  // Which corner of the element's side is its first, counted from 0.
  int32_t offset;
} meshstore_side;

// What has been sent to an archive.
typedef struct meshstore_archive_report {
  // The checkpoints that are now safe in the archive.
  uint64_t sent;
  // Those that have been found, and are yet to be packed.
  uint64_t pending;
  // Those that were deleted from the store before they could be sent.
  uint64_t missed;
  // The bytes of what was sent, as they are read.
  uint64_t raw_bytes;
  // The bytes that were added to the archive.
  uint64_t packed_bytes;
  // Zeros, for later versions to use.
  uint64_t reserved[8];
} meshstore_archive_report;

// The type of a tag's components: `MESHSTORE_DOUBLE`, `MESHSTORE_INT32` and so on.
typedef int32_t meshstore_value_type;

// The type and shape of an array, of an attribute, or of one value of a field. Items lie row by
// row: the last axis varies fastest.
typedef struct meshstore_description {
  // The type of the items.
  meshstore_value_type value_type;
  // The number of items, which for text is its bytes without the NUL.
  size_t length;
  // The number of axes: 0 for a single number or a text.
  size_t rank;
  // The length of each axis.
  size_t shape[MESHSTORE_MAX_RANK];
  // Zeros, for later versions to use.
  uint64_t reserved[4];
} meshstore_description;

// What has values: `MESHSTORE_OF_STORE`, `MESHSTORE_OF_FIELD` and so on.
typedef int32_t meshstore_holder_kind;

// Whose attributes a call is about, such as `{.kind = MESHSTORE_OF_FIELD, .name = "T"}`.
typedef struct meshstore_holder {
  // What it is.
  meshstore_holder_kind kind;
  // Its name, for the kinds that have one.
  const char *name;
  // Its handle, for properties.
  meshstore_handle entity;
} meshstore_holder;

// Strings that you own. Free them with `meshstore_strings_free`.
typedef struct meshstore_strings {
  // The strings.
  char **items;
  // How many there are.
  size_t count;
} meshstore_strings;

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

// A part of a run. Start from all zeros, which is everything.
typedef struct meshstore_selection {
  // The name of a group, or null.
  const char *group;
  // The low and then the high corner of a box that the cells' centres must be in, or null.
  const double *corners;
  // The names of the fields and arrays to take, or null for all.
  const char *const *fields;
  // How many names there are.
  size_t field_count;
  // A slice of the checkpoints as in Python, such as "10:50", "::5" or "-3:", or null.
  const char *checkpoints;
  // Zeros, for later versions to use.
  uint64_t reserved[8];
} meshstore_selection;

// What has a name: `MESHSTORE_TAGS`, `MESHSTORE_GROUPS` and so on.
typedef int32_t meshstore_named;

// What a model part lists: `MESHSTORE_NODES`, `MESHSTORE_ELEMENTS` or `MESHSTORE_CONDITIONS`.
typedef int32_t meshstore_class;

// Bytes for a transport.
typedef struct meshstore_buffer {
  // The first of them.
  void *bytes;
  // How many there are, which is at most 2^30.
  int32_t length;
  // The other rank.
  int32_t rank;
  // Whether they are to be received from it, and not sent.
  bool is_incoming;
} meshstore_buffer;

// Does one of the `MESHSTORE_RANKS_` operations, and returns 0 if it has succeeded.
typedef int32_t (*meshstore_transport)(int64_t context,
                                       int32_t operation,
                                       const struct meshstore_buffer *buffers,
                                       int32_t count);

// The ranks of a run. `meshstore_ranks_of` in meshstore_ranks.h makes it from an MPI communicator.
// All zeros stand for a serial program.
typedef struct meshstore_ranks {
  // What the run communicates through.
  meshstore_transport transport;
  // Passed to the transport.
  int64_t context;
  // This rank's number, from 0.
  int32_t rank;
  // The number of ranks.
  int32_t size;
} meshstore_ranks;

// A point of an element. Where none was found, `element` is 0 and the rest is NaN.
typedef struct meshstore_location {
  // The element.
  meshstore_handle element;
  // The point.
  double point[3];
  // Its coordinates in the reference element, or NaN if the shape has none.
  double local[3];
  // How far it is from the point that was asked about, or from the origin of the ray.
  double distance;
} meshstore_location;

// How a tag's values are kept: `MESHSTORE_DENSE`, `MESHSTORE_SPARSE` or `MESHSTORE_MESH_WIDE`.
typedef int32_t meshstore_storage;

// The attributes of the store as a whole.
#define MESHSTORE_OF_STORE 0

// The attributes of the tag `name`.
#define MESHSTORE_OF_FIELD 1

// The attributes of the array `name`.
#define MESHSTORE_OF_ARRAY 2

// The attributes of the group `name`.
#define MESHSTORE_OF_GROUP 3

// The own values of the model part `name`.
#define MESHSTORE_OF_PART 4

// The current process info of the model part `name`.
#define MESHSTORE_OF_PROCESS_INFO 5

// The values of the properties `entity`.
#define MESHSTORE_OF_PROPERTIES 6

// The values of the rank that writes this part of a run. All other attributes are common to all.
#define MESHSTORE_OF_RANK 7

// Fields and all other tags.
#define MESHSTORE_TAGS 1

// Sets with names.
#define MESHSTORE_GROUPS 2

// Arrays.
#define MESHSTORE_ARRAYS 3

// Model parts, by path.
#define MESHSTORE_PARTS 4

// Collections of links.
#define MESHSTORE_LINK_COLLECTIONS 5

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

// UTF-8, for attributes.
#define MESHSTORE_TEXT 13

// Floats of 16 bits, for arrays and attributes.
#define MESHSTORE_HALF 16

// C's `bool`. This and the complex types are for all but `meshstore_tag_open_or_create`.
#define MESHSTORE_BOOL 17

// Two floats, the real part first.
#define MESHSTORE_FLOAT_COMPLEX 18

// Two doubles, the real part first.
#define MESHSTORE_DOUBLE_COMPLEX 19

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

// The edges (1) or faces (2) of each element in turn, `length` in all, for values that lie on them.
// They must be entities: see `meshstore_create_sides`.
meshstore_status meshstore_sides(const struct meshstore_mesh *mesh,
                                 const meshstore_handle *elements,
                                 size_t count,
                                 int32_t dimension,
                                 struct meshstore_side *sides,
                                 size_t length);

// Sends the checkpoints of the store at the path `store` that `dest` lacks. That is a folder or
// "s3://bucket/prefix", and `meshstore_open` reads it as it does a store. `bounds` is null to keep
// every bit, or like "T=0.01,u=0.1%". Unless `exact_every` is 0, the first checkpoint and every
// such after it are exact even so. `flags` is 0 or `MESHSTORE_LOCK_FREE`. `out_report` may be null.
meshstore_status meshstore_archive(const char *store,
                                   const char *dest,
                                   const char *bounds,
                                   uint64_t exact_every,
                                   uint32_t flags,
                                   struct meshstore_archive_report *out_report);

// As `meshstore_archive`, but in the background, and it goes on as new checkpoints appear. End it
// with `meshstore_archiver_finish`.
meshstore_status meshstore_archiver_start(const char *store,
                                          const char *dest,
                                          const char *bounds,
                                          uint64_t exact_every,
                                          uint32_t flags,
                                          struct meshstore_archiver **out_archiver);

// What an archiver has done, or the error that has stopped it. It first waits for up to `seconds`,
// which may be 0 or infinite, until all that the store has now is archived.
meshstore_status meshstore_archiver_report(const struct meshstore_archiver *archiver,
                                           double seconds,
                                           struct meshstore_archive_report *out_report);

// Sends what is left, and frees the archiver whatever the status. `out_report` may be null.
meshstore_status meshstore_archiver_finish(struct meshstore_archiver *archiver,
                                           struct meshstore_archive_report *out_report);

// As `meshstore_checkpoint_retain`, but also keeps those that have yet to reach the archive `dest`.
meshstore_status meshstore_checkpoint_retain_until_archived(struct meshstore_mesh *tx,
                                                            size_t last,
                                                            uint64_t every,
                                                            const char *dest);

// How far a value of a field or array may be off at a checkpoint that has been through a lossy
// archive, or 0 if it is exact. If `field` is null, it is the greatest for any.
meshstore_status meshstore_checkpoint_error_bound(const struct meshstore_mesh *mesh,
                                                  const char *name,
                                                  const char *field,
                                                  double *out_bound);

// Thins an archive by the rule of `meshstore_checkpoint_retain`, and frees the space that nothing
// needs. The newest checkpoint always stays, and so does the newest exact one.
meshstore_status meshstore_archive_thin(const char *dest, size_t last, uint64_t every);

// Makes a store out of a store or an archive: with one checkpoint, or with all if `checkpoint` is
// null or "". `flags` may have `MESHSTORE_OVERWRITE`, `MESHSTORE_LOCK_FREE` and `MESHSTORE_ALLOW_LOSSY`.
meshstore_status meshstore_copy(const char *source,
                                const char *checkpoint,
                                const char *target,
                                uint32_t flags);

// Makes or replaces an array of `rank` axes, from its `length` items, row by row. Items that are as
// they were take no new space, so a solver can put all of its state at every step.
meshstore_status meshstore_array_put(struct meshstore_mesh *tx,
                                     const char *name,
                                     const size_t *shape,
                                     size_t rank,
                                     meshstore_value_type value_type,
                                     const void *values,
                                     size_t length);

// The type and shape of an array.
meshstore_status meshstore_array_describe(const struct meshstore_mesh *mesh,
                                          const char *name,
                                          struct meshstore_description *out_description);

// Points into the map at all of an array. The pointer is valid until `snapshot` is released.
meshstore_status meshstore_array_values(const struct meshstore_mesh *snapshot,
                                        const char *name,
                                        meshstore_value_type value_type,
                                        const void **out_values,
                                        size_t *out_length);

// Copies all of an array, which must have `length` items.
meshstore_status meshstore_array_get(const struct meshstore_mesh *mesh,
                                     const char *name,
                                     meshstore_value_type value_type,
                                     void *values,
                                     size_t length);

// Copies `length` items from number `first` on, counted row by row from 0. Reads only those.
meshstore_status meshstore_array_read(const struct meshstore_mesh *mesh,
                                      const char *name,
                                      size_t first,
                                      meshstore_value_type value_type,
                                      void *values,
                                      size_t length);

// Overwrites `length` items from number `first` on, counted row by row from 0.
meshstore_status meshstore_array_write(struct meshstore_mesh *tx,
                                       const char *name,
                                       size_t first,
                                       meshstore_value_type value_type,
                                       const void *values,
                                       size_t length);

// Adds whole rows at the end of the first axis. `length` is that of all their items.
meshstore_status meshstore_array_append(struct meshstore_mesh *tx,
                                        const char *name,
                                        meshstore_value_type value_type,
                                        const void *values,
                                        size_t length);

// Gives the axes other lengths. Each item that stays keeps its indices, and new ones are zero.
meshstore_status meshstore_array_resize(struct meshstore_mesh *tx,
                                        const char *name,
                                        const size_t *shape,
                                        size_t rank);

// Deletes an array with its attributes.
meshstore_status meshstore_array_delete(struct meshstore_mesh *tx, const char *name);

// Gives an attribute a value of `rank` axes, which is 0 for one number, from its `length` items. A
// text has the type `MESHSTORE_TEXT` and no shape, and its `length` leaves out the NUL. A null
// `holder` is the store. A value of a model keeps its type and shape until it is deleted.
meshstore_status meshstore_attribute_set(struct meshstore_mesh *tx,
                                         const struct meshstore_holder *holder,
                                         const char *name,
                                         const size_t *shape,
                                         size_t rank,
                                         meshstore_value_type value_type,
                                         const void *values,
                                         size_t length);

// Copies the `length` items of an attribute. Integers can be read as any integer type that they
// fit. For `MESHSTORE_TEXT`, `length` is the room for the text and its NUL.
meshstore_status meshstore_attribute_get(const struct meshstore_mesh *mesh,
                                         const struct meshstore_holder *holder,
                                         const char *name,
                                         meshstore_value_type value_type,
                                         void *values,
                                         size_t length);

// The type and shape of an attribute. A list of like numbers counts as an array. Maps, other lists
// and integers past 64 bits give `MESHSTORE_ERROR_TYPE_MISMATCH`.
meshstore_status meshstore_attribute_describe(const struct meshstore_mesh *mesh,
                                              const struct meshstore_holder *holder,
                                              const char *name,
                                              struct meshstore_description *out_description);

// The names of a holder's attributes, in order.
meshstore_status meshstore_attribute_names(const struct meshstore_mesh *mesh,
                                           const struct meshstore_holder *holder,
                                           struct meshstore_strings *out_names);

// Deletes an attribute.
meshstore_status meshstore_attribute_delete(struct meshstore_mesh *tx,
                                            const struct meshstore_holder *holder,
                                            const char *name);

// Names the state that this transaction commits, later edits included. It costs only what has
// changed. A negative `step` and a `time` of NaN stand for none.
meshstore_status meshstore_checkpoint_create(struct meshstore_mesh *tx,
                                             const char *name,
                                             int64_t step,
                                             double time);

// As `meshstore_checkpoint_create`, with `count` notes of your own, which can take 64 KiB in all.
meshstore_status meshstore_checkpoint_create_with_metadata(struct meshstore_mesh *tx,
                                                           const char *name,
                                                           int64_t step,
                                                           double time,
                                                           const char *const *keys,
                                                           const char *const *values,
                                                           size_t count);

// The notes of a checkpoint, in the order of their keys.
meshstore_status meshstore_checkpoint_metadata(const struct meshstore_mesh *mesh,
                                               const char *name,
                                               struct meshstore_strings *out_keys,
                                               struct meshstore_strings *out_values);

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

// Makes a dense tag that remembers the shape of a value, unless just that one exists. Its type can
// also be complex or `MESHSTORE_BOOL`. Read and write it as any other tag.
meshstore_status meshstore_field_open_or_create(struct meshstore_mesh *tx,
                                                const char *name,
                                                const size_t *shape,
                                                size_t rank,
                                                meshstore_value_type value_type);

// The type and shape of one value of a tag, or of one point of a ragged field. A tag that was made
// without a shape has one axis, or none if it has one component. A length that varies is 0.
meshstore_status meshstore_field_describe(const struct meshstore_mesh *mesh,
                                          const char *name,
                                          struct meshstore_description *out_description);

// As `meshstore_field_open_or_create`, for a field with any number of points on each entity, each
// with a value of this shape.
meshstore_status meshstore_ragged_open_or_create(struct meshstore_mesh *tx,
                                                 const char *name,
                                                 const size_t *shape,
                                                 size_t rank,
                                                 meshstore_value_type value_type);

// Gives `count` consecutive entities values. Entity `i` has the points from `offsets[i]` up to
// `offsets[i + 1]`, starting at 0, and `length` is that of the items of all the points.
meshstore_status meshstore_ragged_write(struct meshstore_mesh *tx,
                                        const char *name,
                                        meshstore_handle first,
                                        size_t count,
                                        const size_t *offsets,
                                        meshstore_value_type value_type,
                                        const void *values,
                                        size_t length);

// The `count + 1` offsets of `count` consecutive entities, as `meshstore_ragged_write` takes them.
meshstore_status meshstore_ragged_offsets(const struct meshstore_mesh *mesh,
                                          const char *name,
                                          meshstore_handle first,
                                          size_t count,
                                          size_t *offsets);

// Copies the values of all the points of `count` consecutive entities.
meshstore_status meshstore_ragged_read(const struct meshstore_mesh *mesh,
                                       const char *name,
                                       meshstore_handle first,
                                       size_t count,
                                       meshstore_value_type value_type,
                                       void *values,
                                       size_t length);

// Reads a mesh file into a new store at `path`. A failure leaves none. `format` is a name such as
// "msh", or null to tell it from the content. `flags` is as for `meshstore_create`.
// `out_warnings`, unless it is null, gets a line for each thing that was dropped.
meshstore_status meshstore_import(const char *file,
                                  const char *path,
                                  const char *format,
                                  uint32_t flags,
                                  struct meshstore_strings *out_warnings);

// Writes a mesh file, which gets its name only when it is whole. `format` is null to go by the
// extension, `checkpoint` is null for the newest commit, and `selection` is null for everything; it
// cannot have a box. `flags` can have `MESHSTORE_OVERWRITE`, `MESHSTORE_COMPRESS` and
// `MESHSTORE_BINARY`. `out_warnings` is as for `meshstore_import`.
meshstore_status meshstore_export(const meshstore_store *store,
                                  const char *file,
                                  const char *format,
                                  const char *checkpoint,
                                  const struct meshstore_selection *selection,
                                  uint32_t flags,
                                  struct meshstore_strings *out_warnings);

// Makes a new store at `path` from a part of a run, with its ids, groups and sharing. `flags` is
// as for `meshstore_create`.
meshstore_status meshstore_extract(const meshstore_store *store,
                                   const char *path,
                                   const struct meshstore_selection *selection,
                                   uint32_t flags);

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

// As `meshstore_history_add`, for a scalar, a vector or a matrix (`rank` 0, 1 or 2) of
// `MESHSTORE_DOUBLE`, `_FLOAT`, `_INT64`, `_DOUBLE_COMPLEX` or `_BOOL`.
meshstore_status meshstore_history_add_as(struct meshstore_mesh *tx,
                                          const char *part,
                                          const char *variable,
                                          meshstore_entity_type entity_type,
                                          const size_t *shape,
                                          size_t rank,
                                          meshstore_value_type value_type);

// As `meshstore_history_values`, for a variable of any type.
meshstore_status meshstore_history_values_as(const struct meshstore_mesh *snapshot,
                                             const char *part,
                                             const char *variable,
                                             size_t age,
                                             meshstore_handle first,
                                             size_t count,
                                             meshstore_value_type value_type,
                                             const void **out_values,
                                             size_t *out_length);

// As `meshstore_history_read`, for a variable of any type.
meshstore_status meshstore_history_read_as(const struct meshstore_mesh *mesh,
                                           const char *part,
                                           const char *variable,
                                           size_t age,
                                           meshstore_handle first,
                                           size_t count,
                                           meshstore_value_type value_type,
                                           void *values,
                                           size_t length);

// As `meshstore_history_write`, for a variable of any type.
meshstore_status meshstore_history_write_as(struct meshstore_mesh *tx,
                                            const char *part,
                                            const char *variable,
                                            size_t age,
                                            meshstore_handle first,
                                            size_t count,
                                            meshstore_value_type value_type,
                                            const void *values,
                                            size_t length);

// Gives each of some distinct entities an id. Ids need not be unique.
meshstore_status meshstore_ids_set(struct meshstore_mesh *tx,
                                   const meshstore_handle *entities,
                                   size_t count,
                                   const int64_t *ids);

// Copies the id of each entity. `MESHSTORE_ERROR_NOT_FOUND` if one has none.
meshstore_status meshstore_ids_get(const struct meshstore_mesh *mesh,
                                   const meshstore_handle *entities,
                                   size_t count,
                                   int64_t *ids);

// For each id, the first entity of a type that has it, or 0. Each takes logarithmic time.
meshstore_status meshstore_ids_find(const struct meshstore_mesh *mesh,
                                    meshstore_entity_type entity_type,
                                    const int64_t *ids,
                                    size_t count,
                                    meshstore_handle *entities);

// Makes an empty collection, whose links will have `slots` slots each.
meshstore_status meshstore_links_create(struct meshstore_mesh *tx, const char *name, size_t slots);

// Deletes a collection with its links. To delete some links, use `meshstore_delete`.
meshstore_status meshstore_links_delete(struct meshstore_mesh *tx, const char *name);

// The links of a collection, and the number of slots that each has.
meshstore_status meshstore_links(const struct meshstore_mesh *mesh,
                                 const char *name,
                                 size_t *out_slots,
                                 struct meshstore_list *out_list);

// Adds `count` links from a handle or 0 for each slot, link after link, `length` in all. They take the
// handles of deleted links first. Like any entity, a link can carry tags and be in sets.
meshstore_status meshstore_links_add(struct meshstore_mesh *tx,
                                     const char *name,
                                     const meshstore_handle *targets,
                                     size_t count,
                                     size_t length,
                                     struct meshstore_list *out_list);

// Copies what the slots of links point at, link after link, with 0 for an empty slot.
meshstore_status meshstore_links_get(const struct meshstore_mesh *mesh,
                                     const char *name,
                                     const meshstore_handle *links,
                                     size_t count,
                                     meshstore_handle *targets,
                                     size_t length);

// Points a slot of a link, counted from 0, at an entity. An `entity` of 0 empties the slot.
meshstore_status meshstore_links_set(struct meshstore_mesh *tx,
                                     const char *name,
                                     meshstore_handle link,
                                     size_t slot,
                                     meshstore_handle entity);

// Stores the index from entities to their links, or what edits have changed of it.
meshstore_status meshstore_links_update_index(struct meshstore_mesh *tx, const char *name);

// The links that point at each of `entities`, once for each slot that does, laid out as by
// `meshstore_adjacent`. `MESHSTORE_ERROR_STALE` unless the index is up to date.
meshstore_status meshstore_links_of(const struct meshstore_mesh *mesh,
                                    const char *name,
                                    const meshstore_handle *entities,
                                    size_t count,
                                    size_t *offsets,
                                    struct meshstore_list *out_list);

// Frees the handles of a list and leaves it empty. Does nothing to null or to an empty list.
void meshstore_list_free(struct meshstore_list *list);

// Frees strings and leaves their list empty. Does nothing to null or to an empty list.
void meshstore_strings_free(struct meshstore_strings *strings);

// The names of all tags, groups, arrays, parts or link collections, in order.
meshstore_status meshstore_names(const struct meshstore_mesh *mesh,
                                 meshstore_named of,
                                 struct meshstore_strings *out_names);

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

// The members of one class, in handle order.
meshstore_status meshstore_part_members(const struct meshstore_mesh *mesh,
                                        const char *part,
                                        meshstore_class member_class,
                                        struct meshstore_list *out_list);

// Fixes a historical variable of doubles, or a component such as "DISPLACEMENT_X", on some of a
// part's nodes, or else frees it.
meshstore_status meshstore_part_fix(struct meshstore_mesh *tx,
                                    const char *part,
                                    const char *dof,
                                    const meshstore_handle *nodes,
                                    size_t count,
                                    bool fixed);

// The nodes of a part on which a variable or a component is fixed.
meshstore_status meshstore_part_fixed(const struct meshstore_mesh *mesh,
                                      const char *part,
                                      const char *dof,
                                      struct meshstore_list *out_list);

// This part's properties of an id. Their values are those of `MESHSTORE_OF_PROPERTIES`.
meshstore_status meshstore_properties(const struct meshstore_mesh *mesh,
                                      const char *part,
                                      int64_t id,
                                      meshstore_handle *out_properties);

// Makes properties with no values, as a member of a part and of those above it.
meshstore_status meshstore_properties_create(struct meshstore_mesh *tx,
                                             const char *part,
                                             int64_t id,
                                             meshstore_handle *out_properties);

// Makes these the properties of some cells.
meshstore_status meshstore_properties_assign(struct meshstore_mesh *tx,
                                             meshstore_handle properties,
                                             const meshstore_handle *cells,
                                             size_t count);

// The properties of each cell, or 0.
meshstore_status meshstore_properties_of(const struct meshstore_mesh *mesh,
                                         const meshstore_handle *cells,
                                         size_t count,
                                         meshstore_handle *properties);

// Gives `result` as a piecewise linear function of `argument`, from `count` pairs of the two.
meshstore_status meshstore_properties_set_table(struct meshstore_mesh *tx,
                                                meshstore_handle properties,
                                                const char *argument,
                                                const char *result,
                                                const double *pairs,
                                                size_t count);

// What a table gives for each of `length` arguments, or NaN if it has no rows.
meshstore_status meshstore_properties_look_up(const struct meshstore_mesh *mesh,
                                              meshstore_handle properties,
                                              const char *argument,
                                              const char *result,
                                              const double *arguments,
                                              size_t length,
                                              double *results);

// Opens the folder of a run on any number of ranks, and takes over `ranks` whatever the status. The
// `mode` is "r" to read, "r+" to go on, "a" to go on or start, "x" to start, or "w" to start in place
// of any run. Unless `archive` is null or "", checkpoints go there in the background, and a run whose
// folder has lost a part restarts from there. `flags` is 0 or `MESHSTORE_LOCK_FREE`.
meshstore_status meshstore_run_open(struct meshstore_ranks ranks,
                                    const char *folder,
                                    const char *mode,
                                    const char *archive,
                                    uint32_t flags,
                                    struct meshstore_run **out_run);

// Waits for the archive, closes a run and frees it, whatever the status. Release its transaction
// first, and call this before `MPI_Finalize`.
meshstore_status meshstore_run_close(struct meshstore_run *run);

// Makes a failure on any rank one on all, with that rank's last message. Pass it the status of
// calls on your own part, such as those that write fields.
meshstore_status meshstore_run_agree(struct meshstore_run *run, meshstore_status status);

// From the next checkpoint on, keeps the `last` newest, and those at multiples of `every` steps
// unless that is 0. It sends nothing, but all ranks must choose alike.
meshstore_status meshstore_run_set_retention(struct meshstore_run *run,
                                             size_t last,
                                             uint64_t every);

// Sets the layers of ghost elements that a rank gets whenever entities move: at first 1. It sends
// nothing, but all ranks must choose alike.
meshstore_status meshstore_run_set_ghost_layers(struct meshstore_run *run, uint32_t layers);

// The checkpoint that the run goes on from, or `MESHSTORE_ERROR_NOT_FOUND`. One rank can ask alone.
meshstore_status meshstore_run_current(const struct meshstore_run *run,
                                       struct meshstore_checkpoint *out_checkpoint);

// The names of the checkpoints, oldest first. One rank can ask alone.
meshstore_status meshstore_run_checkpoints(const struct meshstore_run *run,
                                           struct meshstore_strings *out_names);

// Makes a checkpoint the current one. With `rewind`, it also deletes the later ones.
meshstore_status meshstore_run_restore(struct meshstore_run *run, const char *name, bool rewind);

// Starts a transaction on this rank's part, as the current checkpoint has it. On another number of
// ranks that is dealt out anew. End it with `meshstore_run_checkpoint` or `meshstore_release`.
meshstore_status meshstore_run_begin(struct meshstore_run *run, struct meshstore_mesh **out_tx);

// Commits every rank's transaction as one checkpoint, and frees `tx` whatever the status. A negative
// `step` and a `time` of NaN stand for none.
meshstore_status meshstore_run_checkpoint(struct meshstore_run *run,
                                          struct meshstore_mesh *tx,
                                          const char *name,
                                          int64_t step,
                                          double time);

// Writes this rank's rows of a distributed array: for each of `count` ids, one of `rank` axes.
meshstore_status meshstore_run_put(struct meshstore_run *run,
                                   struct meshstore_mesh *tx,
                                   const char *name,
                                   const uint64_t *ids,
                                   size_t count,
                                   const size_t *shape,
                                   size_t rank,
                                   meshstore_value_type value_type,
                                   const void *values,
                                   size_t length);

// The type and shape of one row of what `meshstore_run_read` gives.
meshstore_status meshstore_run_describe(struct meshstore_run *run,
                                        const char *checkpoint,
                                        const char *name,
                                        meshstore_entity_type on,
                                        struct meshstore_description *out_description);

// Reads the rows that have `count` ids, whichever ranks wrote them: of a distributed array if `on`
// is 0, of a field on the entities of type `on`, or with a `name` of null or "" the positions of
// vertices. A `checkpoint` of null or "" is the current one.
meshstore_status meshstore_run_read(struct meshstore_run *run,
                                    const char *checkpoint,
                                    const char *name,
                                    meshstore_entity_type on,
                                    const uint64_t *ids,
                                    size_t count,
                                    meshstore_value_type value_type,
                                    void *values,
                                    size_t length);

// Opens what rank `part` wrote at a checkpoint, with its own values and those common to all. A
// negative `part` is this rank's, or on another number of ranks one near it. One rank can ask alone.
meshstore_status meshstore_run_read_part(const struct meshstore_run *run,
                                         const char *checkpoint,
                                         int32_t part,
                                         struct meshstore_mesh **out_snapshot);

// Opens a balanced piece of a checkpoint's mesh, with ghosts.
meshstore_status meshstore_run_read_mesh(struct meshstore_run *run,
                                         const char *checkpoint,
                                         struct meshstore_mesh **out_snapshot);

// Gives `count` consecutive entities their global ids, which are below 2^48. Each type counts by
// itself. `owned` says which are this rank's, and which are ghosts. If it is null, a vertex or a side
// goes to the lowest rank that has it, and anything else is this rank's.
meshstore_status meshstore_run_label(struct meshstore_run *run,
                                     struct meshstore_mesh *tx,
                                     meshstore_handle first,
                                     size_t count,
                                     const uint64_t *ids,
                                     const void *owned);

// Fills `ids` with `count` global ids that no entity of a type has had. If `width` is not 0, there is
// a key of so many numbers for each, and equal keys get the same id on all ranks.
meshstore_status meshstore_run_new_ids(struct meshstore_run *run,
                                       struct meshstore_mesh *tx,
                                       meshstore_entity_type of,
                                       const uint64_t *keys,
                                       size_t width,
                                       uint64_t *ids,
                                       size_t count);

// Finds ids and owners for what ranks have added, and drops the ghosts of what they have deleted. A
// checkpoint and a migration do so by themselves.
meshstore_status meshstore_run_synchronize(struct meshstore_run *run, struct meshstore_mesh *tx);

// Gives each rank a balanced piece of a whole mesh, of which it reads only its share.
meshstore_status meshstore_run_distribute(struct meshstore_run *run,
                                          struct meshstore_mesh *tx,
                                          const struct meshstore_mesh *snapshot);

// Gives `count` entities of this rank to other `ranks`, with all that they carry, and makes ghosts
// anew. Vertices and links follow their elements. All their handles change.
meshstore_status meshstore_run_migrate(struct meshstore_run *run,
                                       struct meshstore_mesh *tx,
                                       const meshstore_handle *entities,
                                       const uint32_t *ranks,
                                       size_t count);

// Migrates so that all ranks own the same weight. An element that is not among `entities` weighs 1.
meshstore_status meshstore_run_rebalance(struct meshstore_run *run,
                                         struct meshstore_mesh *tx,
                                         const meshstore_handle *entities,
                                         const uint32_t *weights,
                                         size_t count);

// The global id and the owner of each of a part's `count` entities of a type. One rank can ask alone.
meshstore_status meshstore_run_labels(const struct meshstore_run *run,
                                      const struct meshstore_mesh *mesh,
                                      meshstore_entity_type of,
                                      uint64_t *ids,
                                      int32_t *owners,
                                      size_t count);

// A part's neighbour number `position`, from 0, or `MESHSTORE_ERROR_NOT_FOUND` past the last. Of the
// entities of a type, `out_shared` has those of which the neighbour has ghosts, in the order of its
// `out_ghosts`. Free both lists. One rank can ask alone.
meshstore_status meshstore_run_neighbour(const struct meshstore_run *run,
                                         const struct meshstore_mesh *mesh,
                                         meshstore_entity_type of,
                                         size_t position,
                                         int32_t *out_rank,
                                         struct meshstore_list *out_shared,
                                         struct meshstore_list *out_ghosts);

// Gives each ghost the values of its owner, or with `sum` adds each ghost's to its owner's. `values`
// has `length` in all: the same number for each of the part's entities of a type, in handle order.
meshstore_status meshstore_run_exchange(struct meshstore_run *run,
                                        const struct meshstore_mesh *mesh,
                                        meshstore_entity_type of,
                                        bool sum,
                                        meshstore_value_type value_type,
                                        void *values,
                                        size_t length);

// As `meshstore_run_exchange`, for the values of a tag.
meshstore_status meshstore_run_exchange_tag(struct meshstore_run *run,
                                            struct meshstore_mesh *tx,
                                            const char *name,
                                            bool sum);

// Stores the trees over all vertices and all cells, and renews any that is stale. Searches are
// right without them, but each call then builds a tree of its own.
meshstore_status meshstore_search_update(struct meshstore_mesh *tx);

// The cell that holds each of `count` points, on all cores.
meshstore_status meshstore_locate(const struct meshstore_mesh *mesh,
                                  const double *points,
                                  size_t count,
                                  struct meshstore_location *locations);

// The point of the cells that is closest to each of `count` points. Solids count with their insides.
meshstore_status meshstore_closest_points(const struct meshstore_mesh *mesh,
                                          const double *points,
                                          size_t count,
                                          struct meshstore_location *locations);

// Where each of `count` rays first meets a cell.
meshstore_status meshstore_cast_rays(const struct meshstore_mesh *mesh,
                                     const double *origins,
                                     const double *directions,
                                     size_t count,
                                     struct meshstore_location *locations);

// A field on vertices or cells at each of `count` points, or NaN outside the mesh, on all cores.
// `length` is `count` times the field's components.
meshstore_status meshstore_interpolate(const struct meshstore_mesh *mesh,
                                       const char *field,
                                       const double *points,
                                       size_t count,
                                       double *values,
                                       size_t length);

// The `k` vertices nearest to each of `count` points, nearest first, and their distances. Both
// arrays need room for `k * count`. Those that the mesh lacks are 0 and infinitely far.
meshstore_status meshstore_nearest(const struct meshstore_mesh *mesh,
                                   const double *points,
                                   size_t count,
                                   size_t k,
                                   meshstore_handle *vertices,
                                   double *distances);

// The vertices no further than `radius` from each of `count` points, nearest first, laid out as by
// `meshstore_adjacent`.
meshstore_status meshstore_within_radius(const struct meshstore_mesh *mesh,
                                         const double *points,
                                         size_t count,
                                         double radius,
                                         size_t *offsets,
                                         struct meshstore_list *out_list);

// The vertices in a box, or the cells of another type whose bounding boxes meet it. `corners` is
// the low one and then the high one.
meshstore_status meshstore_within_box(const struct meshstore_mesh *mesh,
                                      meshstore_entity_type entity_type,
                                      const double *corners,
                                      struct meshstore_list *out_list);

// All pairs of vertices that are no further apart than `cutoff`, in order, one pair after another.
meshstore_status meshstore_pairs(const struct meshstore_mesh *mesh,
                                 double cutoff,
                                 struct meshstore_list *out_list);

// The number of checkpoints that have a field or an array, of those that led to `snapshot`.
meshstore_status meshstore_series_count(const struct meshstore_mesh *snapshot,
                                        const struct meshstore_holder *of,
                                        size_t *out_count);

// Describes those checkpoints, oldest first, with their steps and times.
meshstore_status meshstore_series_checkpoints(const struct meshstore_mesh *snapshot,
                                              const struct meshstore_holder *of,
                                              struct meshstore_checkpoint *checkpoints,
                                              size_t count);

// For each of those checkpoints in turn, a field on `count` entities from the handle `first` on, or
// `count` items of an array from number `first` on. Reads only those. What is missing is NaN, or 0.
meshstore_status meshstore_series_read(const struct meshstore_mesh *snapshot,
                                       const struct meshstore_holder *of,
                                       uint64_t first,
                                       size_t count,
                                       meshstore_value_type value_type,
                                       void *values,
                                       size_t length);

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

// The entities that have a value of their own.
meshstore_status meshstore_tag_entities(const struct meshstore_mesh *mesh,
                                        const char *name,
                                        struct meshstore_list *out_list);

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
