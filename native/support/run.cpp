#include "support/run.hpp"

#include <utility>

namespace tmfg {

Run::Run(int threads, Observer observer)
    : threads_(std::max(1, threads)), observer_(std::move(observer)) {}

void Run::begin(const std::string& step, double work, const std::string& task) {
  end();
  step_ = step;
  task_ = task.empty() ? step : task;
  work_ = std::max(work, 1.0);
  done_ = 0;
}

void Run::end() {
  const auto now = Clock::now();
  if (!step_.empty()) seconds_[step_] += std::chrono::duration<double>(now - began_).count();
  step_.clear();
  began_ = now;
}

void Run::advance(std::int64_t work) {
  const std::int64_t done = done_.fetch_add(work, std::memory_order_relaxed) + work;
  if (std::this_thread::get_id() != caller_) return;
  const auto now = Clock::now();
  if (now - observed_ < std::chrono::milliseconds(100)) return;
  observed_ = now;
  observer_(task_, std::min(1.0, static_cast<double>(done) / work_));
}

}  // namespace tmfg
