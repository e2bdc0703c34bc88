// The text of the outputs, and the order in which they list edges and subtrees.
#include "bindings/arrays.hpp"
#include "graph/sorted_edges.hpp"
#include "text/places.hpp"
#include "text/rows.hpp"

namespace tmfg {
namespace {

template <class T>
bool holds(py::handle column) {
  return py::isinstance<py::array_t<T>>(column);
}

template <class T>
Numbers<T> numbers(py::handle column, std::int64_t count) {
  require(holds<T>(column), "a column has the wrong type");
  const auto array = py::reinterpret_borrow<py::array_t<T>>(column);
  require(array.ndim() == 1 && array.size() == count, "a column has the wrong shape");
  constexpr py::ssize_t kSize = sizeof(T);
  require(array.strides(0) % kSize == 0, "a column is not aligned");
  return {array.data(), array.strides(0) / kSize};
}

// It points into `column`, which is an array, or a tuple of bytes, offsets and places.
TextColumn text_column(py::handle column, std::int64_t count) {
  if (holds<float>(column)) return numbers<float>(column, count);
  if (holds<double>(column)) return numbers<double>(column, count);
  if (!py::isinstance<py::tuple>(column)) return numbers<std::int64_t>(column, count);
  const auto [bytes, offsets, places] =
      column.cast<std::tuple<py::bytes, py::object, py::object>>();
  require(py::isinstance<Array<std::int64_t>>(offsets), "the offsets have the wrong type");
  const auto array = py::reinterpret_borrow<Array<std::int64_t>>(offsets);
  const std::span ends(array.data(), array.size());
  return Picked{std::string_view(bytes), ends, numbers<std::int64_t>(places, count)};
}

py::object format_rows(const std::vector<std::string>& pieces, const py::tuple& given,
                       std::int64_t count) {
  require(pieces.size() == given.size() + 1, "expected a column between each two pieces");
  std::vector<TextColumn> columns;
  for (const py::handle column : given) columns.push_back(text_column(column, count));
  const Rows rows{pieces, columns, count};
  Array<std::uint8_t> text(rows.most_bytes());
  char* begin = reinterpret_cast<char*>(text.mutable_data());
  Run run;
  const char* end = compute(run, [&] { return rows.write(begin); });
  return text[py::slice(0, end - begin, 1)];
}

Array<std::int64_t> places_of(const Array<double>& linkage, int own) {
  const Matrix<const double> merges = view(linkage, -1, 4);
  Array<std::int64_t> places(2 * merges.rows + 1);
  const std::span span(places.mutable_data(), places.size());
  Run run;
  compute(run, [&] { first_places(merges, own, span); });
  return places;
}

py::tuple sorted_edges(const Array<int>& order, const Array<int>& parents) {
  const Matrix<const int> joined = view(parents, order.size(), 3);
  require(joined.rows >= 4, "expected at least 4 rows");
  const int count = 3 * joined.rows - 6;
  Array<std::int64_t> edges({count, 2}), places(count);
  const Matrix<std::int64_t> ends{edges.mutable_data(), count, 2};
  const std::span span(places.mutable_data(), places.size());
  {
    // A rolling window would wait longer to get the GIL back than it takes to sort.
    constexpr int kMany = 10'000;
    std::optional<py::gil_scoped_release> release;
    if (count > kMany) release.emplace();
    sort_edges({order.data(), order.data() + joined.rows}, joined, ends, span);
  }
  return py::make_tuple(edges, places);
}

}  // namespace

void bind_text(py::module_& module) {
  module.def("format_rows", format_rows);
  module.def("sorted_edges", sorted_edges);
  module.def("first_places", places_of);
}

}  // namespace tmfg
