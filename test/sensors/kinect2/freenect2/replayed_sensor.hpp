// Included before shim.cpp, this puts libfreenect2's replay device where a sensor would be.
//
// Packets go through the real library. What a replay cannot give comes from here and from the
// folder $REPLAY: enumeration, intrinsics, P0 tables and a frame rate.

#include <libfreenect2/libfreenect2.hpp>
#include <libfreenect2/logger.h>
#include <libfreenect2/packet_pipeline.h>

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <iterator>
#include <mutex>
#include <string>
#include <vector>

namespace libfreenect2 {

struct PipelineWithTables : DumpPacketPipeline {
  const unsigned char* getDepthP0Tables(size_t* size) {
    std::ifstream file("p0.bin", std::ios::binary);
    tables.assign(std::istreambuf_iterator<char>(file), {});
    DumpPacketPipeline::getDepthP0Tables(size);
    return tables.size() == *size ? tables.data() : nullptr;
  }
  std::vector<unsigned char> tables;
};

struct ReplayedSensor : FrameListener {
  int enumerateDevices() { return chdir(getenv("REPLAY")) == 0; }
  std::string getDeviceSerialNumber(int) { return "012345678901"; }

  ReplayedSensor* openDevice(const std::string& serial, PacketPipeline* pipeline) {
    if (serial != getDeviceSerialNumber(0)) return nullptr;
    files.open("files");
    first = open_next(pipeline);
    first->setIrCameraParams({360, 361, 260, 200, 0.125, -0.25, 0.0625, 0.5, 0.75});
    return this;
  }

  // A replay device blocks for ever after its first packet, as it never releases a buffer.
  // So each file gets a device of its own, and none is stopped or deleted.
  Freenect2Device* open_next(PacketPipeline* pipeline) {
    std::string file;
    if (!(files >> file)) return nullptr;
    Freenect2Device* device = (new Freenect2Replay)->openDevice({file}, pipeline);
    device->setIrAndDepthFrameListener(this);
    return device;
  }

  bool onNewFrame(Frame::Type type, Frame* frame) override {
    usleep(16000);
    std::lock_guard<std::mutex> lock(mutex);
    if (!listener) return false;
    const bool taken = listener->onNewFrame(type, frame);
    Freenect2Device* next = type == Frame::Depth ? open_next(new DumpPacketPipeline) : nullptr;
    if (next) next->start();
    return taken;
  }

  void setIrAndDepthFrameListener(FrameListener* shim) {
    std::lock_guard<std::mutex> lock(mutex);
    listener = shim;
  }
  bool startStreams(bool rgb, bool depth) { return !rgb && depth && first->start(); }
  Freenect2Device::IrCameraParams getIrCameraParams() { return first->getIrCameraParams(); }
  void stop() { setIrAndDepthFrameListener(nullptr); }
  void close() { std::ofstream("closed") << "in order"; }

  std::mutex mutex;
  std::ifstream files;
  Freenect2Device* first = nullptr;
  FrameListener* listener = nullptr;
};

}  // namespace libfreenect2

#define DumpPacketPipeline PipelineWithTables
#define Freenect2 ReplayedSensor
