// The DBHT: vertices join in subgroups, subgroups in groups, and then the groups join.
#pragma once

#include "hierarchy/linkage.hpp"

namespace tmfg {

// Writes a linkage matrix, and each vertex's group in input order, numbered by first appearance.
template <class T>
void dbht(const Distances<T>& distances, Linkage linkage, int table_limit, Matrix<double> out,
          int* group_of, Run& run);

}  // namespace tmfg
