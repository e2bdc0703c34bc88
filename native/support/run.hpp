// One call into the kernels: its threads, its progress, and its way to be stopped.
#pragma once

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <string>
#include <thread>

namespace tmfg {

class Run {
 public:
  // Told the step and the share of it that is done. It stops the run by throwing.
  using Observer = std::function<void(const std::string&, double)>;

  Run(int threads, Observer observer);

  int threads() const { return omp_in_parallel() ? 1 : threads_; }

  // Ends the current step. Time goes to `step`, and `task` names it to the observer.
  void begin(const std::string& step, double work, const std::string& task = "");
  void end();
  const std::map<std::string, double>& seconds() const { return seconds_; }

  // Any thread may call this. The observer hears of it, now and then, on the caller's thread.
  void advance(std::int64_t work = 1);

  // Calls body(index, thread) for each index below count. The first exception ends the loop.
  template <class Body>
  void for_each(std::int64_t count, Body&& body, int most_threads = 1 << 20);

 private:
  using Clock = std::chrono::steady_clock;

  int threads_;
  Observer observer_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::string step_, task_;
  double work_ = 1;
  std::atomic<std::int64_t> done_ = 0;
  Clock::time_point began_ = Clock::now(), observed_ = began_;
  std::map<std::string, double> seconds_;
};

template <class Body>
void Run::for_each(std::int64_t count, Body&& body, int most_threads) {
  const int team = static_cast<int>(std::min<std::int64_t>({threads(), most_threads, count}));
  if (team <= 1) {
    for (std::int64_t index = 0; index < count; ++index) body(index, 0);
    return;
  }
  std::atomic<std::int64_t> next = 0;
  std::exception_ptr failure;
#pragma omp parallel num_threads(team)
  try {
    for (std::int64_t index = next++; index < count; index = next++) {
      body(index, omp_get_thread_num());
    }
  } catch (...) {
    next = count;
#pragma omp critical(tmfg_failure)
    if (!failure) failure = std::current_exception();
  }
  if (failure) std::rethrow_exception(failure);
}

inline constexpr std::int64_t divide_up(std::int64_t count, std::int64_t size) {
  return (count + size - 1) / size;
}

}  // namespace tmfg
