// Decodes packets with libfreenect2's CPU decoder, and says how long each took. Its filters are on
// if there is an argument. cpu_decoder.py is the other end.
//
// It reads the lens, the P0 tables and then packets from standard input. For each packet it writes
// the processor time in seconds, and the depth image.

#include <libfreenect2/libfreenect2.hpp>
#include <libfreenect2/logger.h>
#include <libfreenect2/packet_pipeline.h>

#include <malloc.h>

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <vector>

// The replay device sets the decoder up, but cannot feed it: it takes no P0 tables, without which
// every pixel is dark and is skipped, and it waits for ever for a buffer after its first packet.
// The decoder's header is not installed, so this repeats the order of its virtual functions, which
// is the same in every release that has the replay device.
struct Packet {
  uint32_t sequence, ticks;
  unsigned char* bytes;
  size_t size;
  void* owner;
};

struct Decoder {
  virtual ~Decoder();
  virtual void unused1(), unused2(), unused3();
  virtual void decode(const Packet&);
  virtual void unused4(), unused5(), unused6(), unused7(), unused8();
  virtual void load_p0_tables(unsigned char* bytes, size_t size);
};

namespace {

using libfreenect2::Frame;

struct LastDepth : libfreenect2::FrameListener {
  bool onNewFrame(Frame::Type type, Frame* frame) override {
    if (type == Frame::Depth) depth = frame;
    return false;  // so the decoder keeps the frame, and fills it again
  }
  Frame* depth = nullptr;
};

bool receive(std::vector<unsigned char>& bytes) {
  uint64_t size;
  if (fread(&size, sizeof size, 1, stdin) != 1) return false;
  bytes.resize(size);
  return fread(bytes.data(), 1, size, stdin) == size;
}

}  // namespace

int main(int count, char**) {
#ifdef __GLIBC__  // Keep freed memory, as our node does.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
  libfreenect2::setGlobalLogger(nullptr);
  auto* pipeline = new libfreenect2::CpuPacketPipeline;
  auto* device = (new libfreenect2::Freenect2Replay)->openDevice({}, pipeline);
  auto* decoder = reinterpret_cast<Decoder*>(pipeline->getDepthPacketProcessor());

  std::vector<unsigned char> bytes;
  libfreenect2::Freenect2Device::IrCameraParams lens;
  if (!device || !receive(bytes) || bytes.size() != sizeof lens) return 1;
  memcpy(&lens, bytes.data(), sizeof lens);
  device->setIrCameraParams(lens);
  libfreenect2::Freenect2Device::Config config;
  config.EnableBilateralFilter = config.EnableEdgeAwareFilter = count > 1;
  device->setConfiguration(config);
  LastDepth last;
  device->setIrAndDepthFrameListener(&last);
  if (!receive(bytes)) return 1;
  decoder->load_p0_tables(bytes.data(), bytes.size());

  while (receive(bytes)) {
    const clock_t started = clock();
    decoder->decode({0, 0, bytes.data(), bytes.size(), nullptr});
    const double seconds = double(clock() - started) / CLOCKS_PER_SEC;
    if (!last.depth) return 1;
    fwrite(&seconds, sizeof seconds, 1, stdout);
    fwrite(last.depth->data, sizeof(float), last.depth->width * last.depth->height, stdout);
    fflush(stdout);
  }
  return 0;
}
