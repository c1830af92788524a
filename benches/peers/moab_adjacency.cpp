// Does the work of benches/adjacency.rs in MOAB. Each line of input names one piece of work, and the
// answer is "=", its time in seconds and figures with which to check the result.

#include <moab/Core.hpp>
#include <moab/ReadUtilIface.hpp>
#include <moab/Skinner.hpp>

#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace {

void require(moab::ErrorCode code) {
  if (code != moab::MB_SUCCESS) throw std::runtime_error("MOAB error " + std::to_string(code));
}

// A file of vertex indices, as the benchmark wrote them.
std::vector<uint32_t> read_indices(const std::string &path) {
  std::ifstream file(path, std::ios::binary | std::ios::ate);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::vector<uint32_t> indices(file.tellg() / sizeof(uint32_t));
  file.seekg(0).read(reinterpret_cast<char *>(indices.data()), indices.size() * sizeof(uint32_t));
  return indices;
}

// Hexes in one sequence, as a file reader would make them. No work here looks at coordinates.
struct Hexes {
  moab::Core core;
  moab::EntityHandle vertex0 = 0, hex0 = 0;
  moab::Range all;

  explicit Hexes(const std::vector<uint32_t> &corners) {
    moab::ReadUtilIface *reader = nullptr;
    std::vector<double *> unused;
    moab::EntityHandle *to = nullptr;
    require(core.query_interface(reader));
    require(reader->get_node_coords(3, 1 + *std::max_element(corners.begin(), corners.end()), 1, vertex0, unused));
    require(reader->get_element_connect(corners.size() / 8, 8, moab::MBHEX, 1, hex0, to));
    for (const uint32_t corner : corners) *to++ = vertex0 + corner;
    all.insert(hex0, hex0 + corners.size() / 8 - 1);
  }

  // The sum of the indices of the hexes at these vertices. The first call builds the adjacency.
  double query(const std::vector<uint32_t> &vertices) {
    std::vector<moab::EntityHandle> users;
    uint64_t sum = 0;
    for (const uint32_t index : vertices) {
      const moab::EntityHandle vertex = vertex0 + index;
      users.clear();
      require(core.get_adjacencies(&vertex, 1, 3, false, users));
      for (const auto hex : users) sum += hex - hex0;
    }
    return sum;
  }

  double sides(bool skin_only) {
    moab::Range faces;
    require(skin_only ? moab::Skinner(&core).find_skin(0, all, false, faces)
                      : core.get_adjacencies(all, 2, true, faces, moab::Interface::UNION));
    return faces.size();
  }
};

// With the allocator's own overhead, which is much of what a small list for each vertex costs.
double heap_bytes() {
  const auto heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

}  // namespace

int main() {
  std::unique_ptr<Hexes> hexes;
  double heap_when_loaded = 0;
  for (std::string work, path; std::cin >> work && std::getline(std::cin, path);) {
    auto indices = path.empty() ? std::vector<uint32_t>{0} : read_indices(path.substr(1));
    const auto start = std::chrono::steady_clock::now();
    double figure = 0;
    if (work == "load") {
      hexes.reset();
      hexes = std::make_unique<Hexes>(std::exchange(indices, std::vector<uint32_t>()));
      heap_when_loaded = heap_bytes();
    } else if (work == "bytes") {
      figure = heap_bytes() - heap_when_loaded;
    } else if (work == "build" || work == "query") {
      figure = hexes->query(indices);
    } else if (work == "skin" || work == "faces") {
      figure = hexes->sides(work == "skin");
    } else {
      throw std::runtime_error("unknown work " + work);
    }
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
    std::cout << std::setprecision(17) << "= " << seconds.count() << ' ' << figure << std::endl;
  }
}
