// Streams one Kinect v2's raw packets to standard output. connection.py is the other end.
//
// It sends the serial numbers that it finds, reads the chosen one from standard input, and
// streams until that input closes or the sensor falls silent. It is a process of its own so that
// a USB call that hangs or crashes after an unplug costs a reconnection, not the node.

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

enum Kind : uint32_t { kLog = 1, kSerials, kIntrinsics, kP0Tables, kPacket };

constexpr unsigned kStartLimitS = 30;
constexpr unsigned kStopLimitS = 5;
constexpr std::chrono::seconds kSilenceLimit{3};
constexpr std::chrono::milliseconds kPollPeriod{100};

FILE* records;

bool send(Kind kind, const void* payload, size_t size, uint32_t ticks = 0) {
  static std::mutex mutex;
  std::lock_guard<std::mutex> lock(mutex);
  const uint32_t header[] = {kind, ticks, static_cast<uint32_t>(size)};
  return fwrite(header, sizeof header, 1, records) == 1 &&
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

// Keeps only the newest packet, so that a slow reader never holds up the USB thread.
class NewestPacket : public libfreenect2::FrameListener {
 public:
  bool onNewFrame(Frame::Type type, Frame* frame) override {
    if (type != Frame::Depth) return false;  // the Ir frame only borrows the same bytes
    std::lock_guard<std::mutex> lock(mutex_);
    newest_.reset(frame);
    arrived_.notify_one();
    return true;
  }

  std::unique_ptr<Frame> take() {
    std::unique_lock<std::mutex> lock(mutex_);
    arrived_.wait_for(lock, kPollPeriod, [this] { return newest_ != nullptr; });
    return std::move(newest_);
  }

 private:
  std::mutex mutex_;
  std::condition_variable arrived_;
  std::unique_ptr<Frame> newest_;
};

bool input_closed() {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  return poll(&input, 1, 0) > 0;
}

void stream(NewestPacket& packets) {
  for (auto silence = kPollPeriod; silence < kSilenceLimit && !input_closed();) {
    const auto frame = packets.take();
    silence = frame ? kPollPeriod : silence + kPollPeriod;
    if (frame && !send(kPacket, frame->data, frame->bytes_per_pixel, frame->timestamp)) return;
  }
}

}  // namespace

int main() {
  signal(SIGPIPE, SIG_IGN);
  // Whatever a library prints must not land among the records.
  records = fdopen(dup(STDOUT_FILENO), "wb");
  dup2(STDERR_FILENO, STDOUT_FILENO);
  libfreenect2::setGlobalLogger(new ForwardingLogger);
  alarm(kStartLimitS);

  NewestPacket packets;
  libfreenect2::Freenect2 context;
  std::string serials, serial;
  for (int index = 0, count = context.enumerateDevices(); index < count; ++index) {
    serials += context.getDeviceSerialNumber(index) + "\n";
  }
  if (!send(kSerials, serials) || !std::getline(std::cin, serial)) return 0;

  auto* pipeline = new libfreenect2::DumpPacketPipeline;  // the device takes it over
  auto* device = context.openDevice(serial, pipeline);
  if (!device) return 1;
  device->setIrAndDepthFrameListener(&packets);
  if (!device->startStreams(/*rgb=*/false, /*depth=*/true)) return 1;

  // Both are read from the sensor during the start, and the tables may differ each time.
  const auto ir = device->getIrCameraParams();
  const float intrinsics[] = {ir.fx, ir.fy, ir.cx, ir.cy, ir.k1, ir.k2, ir.k3, ir.p1, ir.p2};
  size_t size = 0;
  const unsigned char* tables = pipeline->getDepthP0Tables(&size);
  if (tables && send(kIntrinsics, intrinsics, sizeof intrinsics) && send(kP0Tables, tables, size)) {
    alarm(0);
    stream(packets);
  }

  alarm(kStopLimitS);
  device->stop();
  device->close();
  return 0;
}
