// Streams one Kinect v2's raw packets and JPEGs to standard output. connection.py is the other end.
//
// It sends the serial numbers that it finds, reads the chosen one from standard input, and
// streams until that input closes or the sensor falls silent. It is a process of its own so that
// a USB call that hangs or crashes after an unplug costs a reconnection, not the node.
// With any argument, it streams colour too.

#include <libfreenect2/libfreenect2.hpp>
#include <libfreenect2/logger.h>
#include <libfreenect2/packet_pipeline.h>

#include <poll.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <iostream>
#include <memory>
#include <mutex>
#include <string>

namespace {

using libfreenect2::Frame;
using Clock = std::chrono::steady_clock;  // Python's time.monotonic

enum Kind : uint32_t { kLog = 1, kSerials, kIntrinsics, kColorValues, kP0Tables, kPacket, kJpeg };

struct Timing {
  uint64_t arrival_ns, ticks, sequence, replaced;
};

constexpr unsigned kStartLimitS = 30;
constexpr unsigned kStopLimitS = 5;
constexpr std::chrono::seconds kSilenceLimit{3};
constexpr std::chrono::milliseconds kPollPeriod{100};

FILE* records;

bool send(Kind kind, const void* payload, size_t size, Timing timing = {}) {
  static std::mutex mutex;
  std::lock_guard<std::mutex> lock(mutex);
  const uint64_t header[] = {kind, size};
  return fwrite(header, sizeof header, 1, records) == 1 &&
         fwrite(&timing, sizeof timing, 1, records) == 1 &&
         fwrite(payload, 1, size, records) == size && fflush(records) == 0;
}

bool send(Kind kind, const std::string& text) { return send(kind, text.data(), text.size()); }

class ForwardingLogger : public libfreenect2::Logger {
 public:
  ForwardingLogger() { level_ = Warning; }
  void log(Level level, const std::string& message) override {
    if (level <= level_) send(kLog, message);
  }
};

struct Arrival {
  Kind kind;
  std::unique_ptr<Frame> frame;
  uint64_t time_ns = 0;
  uint64_t replaced = 0;
};

// Keeps only the newest frame of each stream, so that a slow reader never holds up USB.
class NewestFrames : public libfreenect2::FrameListener {
 public:
  bool onNewFrame(Frame::Type type, Frame* frame) override {
    if (type == Frame::Ir) return false;  // it only borrows the Depth frame's bytes
    const std::chrono::nanoseconds now = Clock::now().time_since_epoch();
    std::lock_guard<std::mutex> lock(mutex_);
    Arrival& newest = type == Frame::Depth ? packet_ : jpeg_;
    newest.replaced += newest.frame != nullptr;
    newest.frame.reset(frame);
    newest.time_ns = now.count();
    arrived_.notify_one();
    return true;
  }

  // Depth goes first, but never twice in a row: a slow reader would get no colour.
  Arrival take() {
    std::unique_lock<std::mutex> lock(mutex_);
    arrived_.wait_for(lock, kPollPeriod, [this] { return packet_.frame || jpeg_.frame; });
    took_packet_ = packet_.frame && !(took_packet_ && jpeg_.frame);
    return std::move(took_packet_ ? packet_ : jpeg_);
  }

 private:
  std::mutex mutex_;
  std::condition_variable arrived_;
  Arrival packet_{kPacket}, jpeg_{kJpeg};
  bool took_packet_ = false;
};

bool input_closed() {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  return poll(&input, 1, 0) > 0;
}

void stream(NewestFrames& frames) {
  for (auto heard = Clock::now(); Clock::now() - heard < kSilenceLimit && !input_closed();) {
    const auto [kind, frame, time_ns, replaced] = frames.take();
    if (!frame) continue;
    const Timing timing{time_ns, frame->timestamp, frame->sequence, replaced};
    if (!send(kind, frame->data, frame->bytes_per_pixel, timing)) return;
    if (kind == kPacket) heard = Clock::now();
  }
}

}  // namespace

int main(int argument_count, char**) {
  signal(SIGPIPE, SIG_IGN);
  // Whatever a library prints must not land among the records.
  records = fdopen(dup(STDOUT_FILENO), "wb");
  dup2(STDERR_FILENO, STDOUT_FILENO);
  libfreenect2::setGlobalLogger(new ForwardingLogger);
  alarm(kStartLimitS);

  NewestFrames frames;
  libfreenect2::Freenect2 context;
  std::string serials, serial;
  for (int index = 0, count = context.enumerateDevices(); index < count; ++index) {
    serials += context.getDeviceSerialNumber(index) + "\n";
  }
  if (!send(kSerials, serials) || !std::getline(std::cin, serial)) return 0;

  auto* pipeline = new libfreenect2::DumpPacketPipeline;  // the device takes it over
  auto* device = context.openDevice(serial, pipeline);
  if (!device) return 1;
  // A reset may list the sensors anew, and libfreenect2 then opens the one at the old index.
  if (device->getSerialNumber() != serial) {
    send(kLog, "opened another serial number");
    device->close();
    return 1;
  }
  device->setIrAndDepthFrameListener(&frames);
  device->setColorFrameListener(&frames);
  if (!device->startStreams(/*rgb=*/argument_count > 1, /*depth=*/true)) return 1;

  // All are read from the sensor during the start, and the tables may differ each time.
  const auto ir = device->getIrCameraParams();
  const float intrinsics[] = {ir.fx, ir.fy, ir.cx, ir.cy, ir.k1, ir.k2, ir.k3, ir.p1, ir.p2};
  const auto color = device->getColorCameraParams();
  static_assert(sizeof color == 26 * sizeof(float));
  size_t size = 0;
  const unsigned char* tables = pipeline->getDepthP0Tables(&size);
  if (tables && send(kIntrinsics, intrinsics, sizeof intrinsics) &&
      send(kColorValues, &color, sizeof color) && send(kP0Tables, tables, size)) {
    alarm(0);
    stream(frames);
  }

  alarm(kStopLimitS);
  device->stop();
  device->close();
  return 0;
}
