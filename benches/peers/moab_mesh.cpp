// Does the work of benches/mesh.rs in MOAB. Each line of input names one piece of work, and the
// answer is "=", its time in seconds and a figure with which to check the result.

#include <moab/Core.hpp>
#include <moab/ReadUtilIface.hpp>

#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

using namespace moab;

namespace {

void check(ErrorCode code) {
  if (code != MB_SUCCESS) {
    std::fprintf(stderr, "MOAB failed with code %d\n", code);
    std::exit(1);
  }
}

template <typename Work> void answer(Work work) {
  const auto start = std::chrono::steady_clock::now();
  const double figure = work();
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
  std::printf("= %.9f %.17g\n", took.count(), figure);
  std::fflush(stdout);
}

std::vector<uint64_t> scattered(size_t count, uint64_t limit) {
  std::vector<uint64_t> numbers(count);
  uint64_t state = 1;
  for (auto &number : numbers) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    number = (state >> 24) % limit;
  }
  return numbers;
}

struct Box {
  Core mesh;
  EntityHandle first_vertex = 0, first_hex = 0;
  size_t vertices, hexes;
  Tag scalar = nullptr;

  explicit Box(size_t side) : vertices((side + 1) * (side + 1) * (side + 1)), hexes(side * side * side) {
    ReadUtilIface *bulk = nullptr;
    check(mesh.query_interface(bulk));
    const size_t n = side + 1;
    std::vector<double *> axes;
    check(bulk->get_node_coords(3, vertices, 1, first_vertex, axes));
    for (size_t v = 0; v < vertices; ++v) {
      axes[0][v] = double(v % n) / side;
      axes[1][v] = double(v / n % n) / side;
      axes[2][v] = double(v / n / n) / side;
    }
    EntityHandle *nodes = nullptr;
    check(bulk->get_element_connect(hexes, 8, MBHEX, 1, first_hex, nodes));
    for (size_t h = 0; h < hexes; ++h) {
      const EntityHandle low = first_vertex + h % side + n * (h / side % side + n * (h / side / side));
      for (const size_t level : {size_t(0), n * n})
        for (const size_t corner : {size_t(0), size_t(1), n + 1, n}) *nodes++ = low + level + corner;
    }
    scalar = field("scalar", 1);
    field("vector", 3);
  }

  Tag field(const char *name, int components) {
    Tag tag = nullptr;
    check(mesh.tag_get_handle(name, components, MB_TYPE_DOUBLE, tag, MB_TAG_DENSE | MB_TAG_CREAT));
    std::vector<double> values(vertices * components);
    for (size_t at = 0; at < values.size(); ++at) values[at] = at;
    check(mesh.tag_set_data(tag, Range(first_vertex, first_vertex + vertices - 1), values.data()));
    return tag;
  }

  double sweep() {
    Range all_vertices(first_vertex, first_vertex + vertices - 1), all_hexes(first_hex, first_hex + hexes - 1);
    double *x, *y, *z, sum = 0;
    EntityHandle *nodes;
    int count, width;
    check(mesh.coords_iterate(all_vertices.begin(), all_vertices.end(), x, y, z, count));
    check(mesh.connect_iterate(all_hexes.begin(), all_hexes.end(), nodes, width, count));
    for (int hex = 0; hex < count; ++hex) {
      double centroid = 0;
      for (int corner = 0; corner < 8; ++corner) {
        const size_t v = *nodes++ - first_vertex;
        centroid += x[v] + y[v] + z[v];
      }
      sum += centroid / 8;
    }
    return sum;
  }

  // A set of a million runs of `length` vertices, one every `period`.
  EntityHandle striped_set(size_t period, size_t length) {
    Range members;
    auto hint = members.begin();
    for (size_t run = 0; run < 1000000; ++run)
      hint = members.insert(hint, first_vertex + run * period, first_vertex + run * period + length - 1);
    EntityHandle set;
    check(mesh.create_meshset(MESHSET_SET, set));
    check(mesh.add_entities(set, members));
    return set;
  }
};

void create(bool time_hexes, size_t count) {
  Core mesh;
  std::vector<EntityHandle> made(count);
  const auto vertices = [&] {
    for (size_t at = 0; at < count; ++at) {
      const double position[3] = {double(at), 1, 2};
      check(mesh.create_vertex(position, made[at]));
    }
    return count;
  };
  if (!time_hexes) return answer(vertices);
  vertices();
  answer([&] {
    EntityHandle hex;
    for (size_t at = 0; at + 8 <= count; ++at) check(mesh.create_element(MBHEX, &made[at], 8, hex));
    return count - 7;
  });
}

void sparse(Box &box, bool time_get, size_t count) {
  Tag tag;
  check(box.mesh.tag_get_handle("sparse", 1, MB_TYPE_DOUBLE, tag, MB_TAG_SPARSE | MB_TAG_CREAT));
  const auto indices = scattered(count, box.vertices);
  const auto each = [&](bool get) {
    double sum = 0;
    for (const auto index : indices) {
      const EntityHandle vertex = box.first_vertex + index;
      double value = get ? 0 : index;
      check(get ? box.mesh.tag_get_data(tag, &vertex, 1, &value) : box.mesh.tag_set_data(tag, &vertex, 1, &value));
      sum += value;
    }
    return sum;
  };
  if (time_get) each(false);
  answer([&] { return each(time_get); });
  check(box.mesh.tag_delete(tag));
}

void combine(Box &box, bool unite) {
  const EntityHandle sets[2] = {box.striped_set(8, 3), box.striped_set(7, 2)};
  answer([&] {
    check(unite ? box.mesh.unite_meshset(sets[0], sets[1]) : box.mesh.intersect_meshset(sets[0], sets[1]));
    int count;
    check(box.mesh.get_number_entities_by_handle(sets[0], count));
    return count;
  });
  check(box.mesh.delete_entities(sets, 2));
}

void remove_cells(size_t side, bool with_adjacency) {
  Box box(side);
  std::vector<EntityHandle> users;
  if (with_adjacency) check(box.mesh.get_adjacencies(&box.first_vertex, 1, 3, false, users));
  Range gone;
  auto hint = gone.begin();
  for (size_t hex = 0; hex < box.hexes; hex += 80) hint = gone.insert(hint, box.first_hex + hex);
  const size_t count = gone.size();
  answer([&] {
    check(box.mesh.delete_entities(gone));
    return count;
  });
}

}  // namespace

int main() {
  std::unique_ptr<Box> box;
  std::string work, path;
  size_t size;
  while (std::cin >> work >> size) {
    if (work == "box") {
      answer([&] { return (box = std::make_unique<Box>(size))->hexes; });
    } else if (work == "sweep") {
      answer([&] { return box->sweep(); });
    } else if (work == "read") {
      const auto indices = scattered(size, box->vertices);
      answer([&] {
        double sum = 0, value;
        for (const auto index : indices) {
          const EntityHandle vertex = box->first_vertex + index;
          check(box->mesh.tag_get_data(box->scalar, &vertex, 1, &value));
          sum += value;
        }
        return sum;
      });
    } else if (work == "vertices" || work == "hexes") {
      create(work == "hexes", size);
    } else if (work == "set" || work == "get") {
      sparse(*box, work == "get", size);
    } else if (work == "unite" || work == "intersect") {
      combine(*box, work == "unite");
    } else if (work == "delete" || work == "delete-indexed") {
      remove_cells(size, work != "delete");
    } else if (work == "save" && std::getline(std::cin >> std::ws, path)) {
      answer([&] { return check(box->mesh.write_file(path.c_str())), 0; });
    } else if (work == "load" && std::getline(std::cin >> std::ws, path)) {
      Core mesh;
      answer([&] {
        Tag tag;
        double value;
        const EntityHandle vertex = 1 + size;
        check(mesh.load_file(path.c_str()));
        check(mesh.tag_get_handle("scalar", 1, MB_TYPE_DOUBLE, tag));
        check(mesh.tag_get_data(tag, &vertex, 1, &value));
        return value;
      });
    } else {
      return 2;
    }
  }
}
