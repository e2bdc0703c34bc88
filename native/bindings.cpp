// The private module tmfg_dbht._native. It checks shapes, releases the GIL and calls a kernel.
// The Python side checks values and writes the messages for users.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

#include "distances/apsp.hpp"
#include "free/free.hpp"
#include "graph/key_sort.hpp"
#include "graph/methods.hpp"
#include "graph/survey.hpp"
#include "hierarchy/cut.hpp"
#include "hierarchy/dbht.hpp"
#include "support/checksum.hpp"

namespace py = pybind11;
using namespace pybind11::literals;

namespace tmfg {
namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style>;

void require(bool holds, const char* fault) {
  if (!holds) throw std::invalid_argument(fault);
}

template <class T>
Matrix<const T> view(const Array<T>& array, py::ssize_t rows = -1, py::ssize_t columns = -1) {
  require(array.ndim() == 2 && array.size() > 0, "expected a matrix");
  require(array.shape(0) < (1 << 28) && array.shape(1) < (1 << 28), "too many rows or columns");
  require((rows < 0 || array.shape(0) == rows) && (columns < 0 || array.shape(1) == columns),
          "a matrix has the wrong shape");
  return {array.data(), static_cast<int>(array.shape(0)), static_cast<int>(array.shape(1))};
}

template <class T>
Matrix<T> writable(Array<T>& array, py::ssize_t rows, py::ssize_t columns) {
  const Matrix<const T> checked = view(array, rows, columns);
  return {array.mutable_data(), checked.rows, checked.columns};
}

template <class T>
Matrix<const T> square(const Array<T>& array) {
  require(view(array).rows >= 4, "expected at least 4 rows");
  return view(array, array.shape(0), array.shape(0));
}

// Runs a kernel without the GIL, and closes its last step.
template <class Kernel>
auto compute(Run& run, Kernel&& kernel) {
  struct Ending {
    Run& run;
    ~Ending() { run.end(); }
  };
  const py::gil_scoped_release release;
  const Ending ending{run};
  return kernel();
}

std::unique_ptr<Run> make_run(int threads, py::object progress) {
  return std::make_unique<Run>(threads, [progress](const std::string& task, double share) {
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(task, share);
  });
}

// The order of insertion, each vertex's parents in it, and the similarities to them.
template <class T, class Similarity>
py::tuple to_arrays(const Growth& growth, Similarity&& similarity) {
  const py::ssize_t n = growth.size();
  Array<T> weights({n, py::ssize_t{3}});
  T* weight = weights.mutable_data();
  for (int v = 0; v < n; ++v) {
    for (int slot = 0; slot < 3; ++slot) {
      const int parent = growth.order()[growth.parents()[v][slot]];
      *weight++ = slot < v ? similarity(parent, growth.order()[v]) : 0;
    }
  }
  return py::make_tuple(Array<int>(n, growth.order().data()),
                        Array<int>({n, py::ssize_t{3}}, growth.parents()[0].data()), weights);
}

template <class In, class T>
py::array standardize_rows(const Array<In>& series, bool centre, Array<T>& out, Run& run) {
  const auto in = view(series);
  const auto unit = writable(out, in.rows, in.columns);
  Array<std::uint8_t> flaws(in.rows);
  const auto flags = reinterpret_cast<Flaw*>(flaws.mutable_data());
  compute(run, [&] { standardize(in, centre, unit, flags, run); });
  return flaws;
}

template <class T>
void fill_similarity(const Array<T>& series, const std::vector<int>& lags, int transform,
                     Array<T>& out, Run& run) {
  const auto unit = view(series);
  const auto matrix = writable(out, unit.rows, unit.rows);
  require(!lags.empty() && lags[0] == 0, "the first lag must be 0");
  for (const int lag : lags) require(lag >= 0 && lag < unit.columns, "a lag is out of range");
  compute(run, [&] { similarity_matrix<T>(unit, lags, Transform{transform}, matrix, run); });
}

template <class T>
Survey survey_matrix(const Array<T>& matrix, bool above_mean, Run& run) {
  const auto similarity = square(matrix);
  return compute(run, [&] { return survey(similarity, above_mean, run); });
}

template <class T>
py::tuple grow(const Array<T>& matrix, const Survey& found, const std::string& method, int prefix,
               bool vector_scan, bool vector_sort, Run& run) {
  const auto similarity = square(matrix);
  const Clique first = found.first_clique;
  require(prefix >= 1 && found.first_bad_row < 0, "the matrix or the prefix is unfit");
  for (const int vertex : first)
    require(vertex < similarity.rows, "the survey is of another matrix");
  const Growth growth = compute(run, [&] {
    if (method == "par") return grow_par(similarity, first, prefix, run);
    if (method == "corr")
      return grow_corr(similarity, first, prefix, {vector_scan, vector_sort}, run);
    if (method == "heap") return grow_heap(similarity, first, {vector_scan, vector_sort}, run);
    return grow_exact(similarity, first, run);
  });
  return to_arrays<T>(growth, [&](int a, int b) { return similarity[a][b]; });
}

template <class T>
py::tuple grow_from_series(const Array<T>& series, bool above_mean, int list_size, Run& run) {
  const auto unit = view(series);
  require(unit.rows >= 4 && list_size >= 1, "too few series or neighbours");
  const Growth growth = compute(run, [&] { return grow_free(unit, above_mean, list_size, run); });
  return to_arrays<T>(growth, [&](int a, int b) { return similarity_of(unit, a, b); });
}

BubbleTree make_bubble_tree(const Array<int>& order, const Array<int>& parents,
                            const Array<double>& weights, const Array<double>& lengths) {
  const py::ssize_t n = order.size();
  return {std::span(order.data(), n), view(parents, n, 3).data, view(weights, n, 3).data,
          view(lengths, n, 3).data};
}

template <class T>
void fill_distances(const BubbleTree& tree, const std::string& method, int hub_spacing,
                    double hub_radius, Array<T>& out, Run& run) {
  const auto matrix = writable(out, tree.size(), tree.size());
  require(hub_spacing >= 1, "the hub spacing must be positive");
  compute(run, [&] {
    if (method == "hub") return apsp_hub(tree, hub_spacing, hub_radius, matrix, run);
    if (method == "dijkstra") return apsp_dijkstra(tree, matrix, run);
    return apsp_sweep(tree, matrix, run);
  });
}

template <class T>
py::tuple build_hierarchy(const BubbleTree& tree, const std::optional<Array<T>>& stored, bool ward,
                          int table_limit, Run& run) {
  const int n = tree.size();
  require(table_limit >= 2, "the table must hold two clusters");
  const Distances<T> distances{tree, stored ? view(*stored, n, n) : Matrix<const T>{}};
  Array<double> linkage({n - 1, 4});
  Array<int> groups(n);
  const auto out = writable(linkage, n - 1, 4);
  int* group_of = groups.mutable_data();
  compute(run, [&] {
    dbht(distances, ward ? Linkage::kWard : Linkage::kComplete, table_limit, out, group_of, run);
  });
  return py::make_tuple(linkage, groups);
}

py::array cut_linkage(const Array<double>& linkage, int k) {
  const auto rows = view(linkage, -1, 4);
  require(k >= 1 && k <= rows.rows + 1, "k is out of range");
  Array<std::int64_t> labels(rows.rows + 1);
  cut(rows, k, labels.mutable_data());
  return labels;
}

std::uint64_t checksum_bytes(const Array<unsigned char>& bytes, Run& run) {
  const std::span span(bytes.data(), bytes.size());
  return compute(run, [&] { return checksum(span, run); });
}

// Arrays are never converted: a silent copy of a matrix would cost more than the kernel.
template <class T>
void define_kernels(py::module_& module, const char* hierarchy_name) {
  const auto as_is = [](const char* name) { return py::arg(name).noconvert(); };
  module.def("standardize", standardize_rows<float, T>, as_is("series"), "centre"_a, as_is("out"),
             "run"_a);
  module.def("standardize", standardize_rows<double, T>, as_is("series"), "centre"_a, as_is("out"),
             "run"_a);
  module.def("similarity", fill_similarity<T>, as_is("unit"), "lags"_a, "transform"_a, as_is("out"),
             "run"_a);
  module.def("survey", survey_matrix<T>, as_is("matrix"), "above_mean"_a, "run"_a);
  module.def("grow", grow<T>, as_is("matrix"), "survey"_a, "method"_a, "prefix"_a, "vector_scan"_a,
             "vector_sort"_a, "run"_a);
  module.def("grow_free", grow_from_series<T>, as_is("unit"), "above_mean"_a, "list_size"_a,
             "run"_a);
  module.def("distances", fill_distances<T>, "tree"_a, "method"_a, "hub_spacing"_a, "hub_radius"_a,
             as_is("out"), "run"_a);
  module.def(hierarchy_name, build_hierarchy<T>, "tree"_a, as_is("stored"), "ward"_a,
             "table_limit"_a, "run"_a);
}

}  // namespace
}  // namespace tmfg

PYBIND11_MODULE(_native, module) {
  using namespace tmfg;
  py::class_<Run>(module, "Run").def(py::init(&make_run)).def("seconds", &Run::seconds);
  py::class_<BubbleTree>(module, "BubbleTree")
      .def(py::init(&make_bubble_tree))
      .def("edge_distances", [](const BubbleTree& tree) {
        return Array<double>({tree.size(), 3}, tree.distances[0].data());
      });
  py::class_<Survey>(module, "Survey")
      .def_readonly("first_bad_row", &Survey::first_bad_row)
      .def_readonly("largest_size", &Survey::largest_size)
      .def_readonly("asymmetry", &Survey::asymmetry)
      .def_readonly("asymmetric_row", &Survey::asymmetric_row);
  define_kernels<float>(module, "dbht_float32");
  define_kernels<double>(module, "dbht_float64");
  module.def("cut", cut_linkage);
  module.def("checksum", checksum_bytes);
  module.def("instruction_sets", instruction_sets);
  module.def("use_instruction_set", use_instruction_set);
  module.def("instruction_set", [] { return instruction_set().name; });
  module.def("vector_sort", vector_sort_name);
  module.attr("compiler") = __VERSION__;
}
