// Indexes and searches the tets of benches/spatial.rs with MOAB's adaptive k-d tree. It is told
// "load FOLDER", "build" or "locate", and answers "=", the seconds taken and a sum to check.

#include <moab/AdaptiveKDTree.hpp>
#include <moab/CartVect.hpp>
#include <moab/Core.hpp>

#include <chrono>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>
#include <vector>

using moab::CartVect;
using moab::EntityHandle;

static void ok(moab::ErrorCode code) {
  if (code != moab::MB_SUCCESS) throw std::runtime_error("MOAB failed: " + std::to_string(code));
}

template <class T>
static std::vector<T> numbers_in(const std::string &path) {
  std::vector<T> all;
  std::ifstream file(path, std::ios::binary);
  for (T one; file.read(reinterpret_cast<char *>(&one), sizeof one);) all.push_back(one);
  if (all.empty()) throw std::runtime_error("nothing to read in " + path);
  return all;
}

class Search {
  moab::Core core;
  moab::AdaptiveKDTree tree{&core};
  moab::Range tets;
  std::vector<double> queries;

  // MOAB's own evaluator names wrong tets for some points, so the last step is taken here.
  bool holds(EntityHandle tet, const CartVect &point) {
    const EntityHandle *nodes = nullptr;
    int count = 0;
    CartVect at[4];
    ok(core.get_connectivity(tet, nodes, count));
    ok(core.get_coords(nodes, 4, at[0].array()));
    for (CartVect &corner : at) corner -= point;
    // For these vectors, * is the cross product and % the dot product.
    const CartVect first = at[0] * at[1], second = at[2] * at[3];
    return at[1] % second >= 0 && at[0] % second <= 0 && at[3] % first >= 0 && at[2] % first <= 0;
  }

 public:
  void load(const std::string &folder) {
    const auto points = numbers_in<double>(folder + "/points");
    const auto corners = numbers_in<uint32_t>(folder + "/tets");
    queries = numbers_in<double>(folder + "/queries");
    moab::Range vertices;
    ok(core.create_vertices(points.data(), points.size() / 3, vertices));
    for (size_t at = 0; at < corners.size(); at += 4) {
      EntityHandle nodes[4], tet = 0;
      for (int corner = 0; corner < 4; ++corner) nodes[corner] = vertices.front() + corners[at + corner];
      ok(core.create_element(moab::MBTET, nodes, 4, tet));
      tets.insert(tet);
    }
  }

  void build() {
    EntityHandle root = 0;
    ok(tree.build_tree(tets, &root));
  }

  // The sum of the indices of the tets that hold the queries.
  double locate() {
    double sum = 0;
    std::vector<EntityHandle> candidates;
    for (size_t at = 0; at < queries.size(); at += 3) {
      EntityHandle leaf = 0;
      ok(tree.point_search(&queries[at], leaf));
      candidates.clear();
      ok(core.get_entities_by_handle(leaf, candidates));
      for (const EntityHandle tet : candidates) {
        if (holds(tet, CartVect(&queries[at]))) {
          sum += tet - tets.front();
          break;
        }
      }
    }
    return sum;
  }
};

int main() {
  using Clock = std::chrono::steady_clock;
  Search search;
  std::cout.precision(17);
  for (std::string request; std::getline(std::cin, request);) {
    const auto began = Clock::now();
    double sum = 0;
    if (request == "build") {
      search.build();
    } else if (request == "locate") {
      sum = search.locate();
    } else {
      search.load(request.substr(std::string("load ").size()));
    }
    std::cout << "= " << std::chrono::duration<double>(Clock::now() - began).count() << ' ' << sum << std::endl;
  }
}
