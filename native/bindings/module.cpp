// The private module tmfg_dbht._native. Each stage binds itself, in a file of its name.
#include "bindings/arrays.hpp"

namespace tmfg {

void bind_support(py::module_& module);
void bind_similarity(py::module_& module);
void bind_rolling(py::module_& module);
void bind_tmfg(py::module_& module);
void bind_networks(py::module_& module);
void bind_paths(py::module_& module);
void bind_hierarchy(py::module_& module);
void bind_features(py::module_& module);
void bind_graph_ward(py::module_& module);
void bind_text(py::module_& module);

}  // namespace tmfg

PYBIND11_MODULE(_native, module) {
  tmfg::bind_support(module);
  tmfg::bind_similarity(module);
  tmfg::bind_rolling(module);
  tmfg::bind_tmfg(module);
  tmfg::bind_networks(module);
  tmfg::bind_paths(module);
  tmfg::bind_hierarchy(module);
  tmfg::bind_features(module);
  tmfg::bind_graph_ward(module);
  tmfg::bind_text(module);
}
