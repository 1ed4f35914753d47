// A Kinect v2 as the USB wire sees it: its answers to commands, and its two streams.
// usb_kinect.py writes the folder $USB_KINECT, which describes it.

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace kinect {

inline std::string path(const std::string& name) { return getenv("USB_KINECT") + ("/" + name); }

inline std::string read(const std::string& name) {
  std::ostringstream content;
  content << std::ifstream(path(name), std::ios::binary).rdbuf();
  return content.str();
}

inline int number(const std::string& name) { return atoi(read(name).c_str()); }
inline bool has_fault(const std::string& name) { return read("fault") == name; }
inline void note(const char* event) { std::ofstream(path("events"), std::ios::app) << event << "\n"; }

inline int64_t now_ns() {
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

inline std::string words(const std::vector<uint32_t>& values) {
  return {reinterpret_cast<const char*>(values.data()), 4 * values.size()};
}

class Sensor {
 public:
  std::deque<std::string> answers, depth, color;  // what waits on endpoints 0x81, 0x84 and 0x83

  void obey(const std::string& serial, const unsigned char* request, size_t size) {
    uint32_t fields[9] = {};
    memcpy(fields, request, std::min(size, sizeof fields));
    const uint32_t sequence = fields[1], length = fields[2], command = fields[3], value = fields[5];
    std::string answer(length, '\0');
    if (command == 0x16) answer[0] = 1;  // ready
    if (command == 0x22 && value > 1) answer = read("page" + std::to_string(value));
    if (command == 0x22 && value == 1) {
      for (size_t i = 0; i < serial.size(); ++i) answer[2 * i] = serial[i];
    }
    if (command == 0x2B) value ? start() : stop();
    if (length) answers.push_back(answer);
    answers.push_back(words({0x0A6FE000, sequence, 0, 0}));
  }

  // Queues the next sub-image if it is due. Each is sent 2 ms after its exposure began.
  void run(bool with_color) {
    const uint32_t frame = sent_ / 10, part = sent_ % 10;
    const int64_t exposure_ns = start_ns_ + frame * kPeriodNs;
    if (!start_ns_ || now_ns() < exposure_ns + (part + 1) * 2'000'000) return;
    ++sent_;
    const uint32_t ticks = kFirstTicks + static_cast<uint32_t>(frame * 800 / 3);
    if (part == 9 && with_color && color_every_ && frame % color_every_ == 0) expose_color(frame, ticks);
    if (frame % whole_every_ && (lose_whole_frames_ || part == 4)) return;

    std::string bytes = packets_.substr((sent_ - 1ul) * kSubImage % packets_.size(), kSubImage);
    // The tenth sub-image is unused, so it tells a test the truth.
    if (part == 9) memcpy(bytes.data(), &exposure_ns, sizeof exposure_ns);
    bytes += words({0, 9, ticks, frame + 1, part, kSubImage}) + std::string(128, '\0');
    for (size_t at = 0; at < bytes.size(); at += 0x8400) depth.push_back(bytes.substr(at, 0x8400));
  }

 private:
  static constexpr uint32_t kSubImage = 512 * 424 * 11 / 8;
  static constexpr uint32_t kFirstTicks = -3000;  // the counter wraps within half a second
  static constexpr int64_t kPeriodNs = 1'000'000'000 / 30;

  void start() {
    packets_ = read("packet");
    jpeg_ = read("jpeg");
    whole_every_ = number("whole_every");
    color_every_ = number("color_every");
    lose_whole_frames_ = has_fault("whole frames");
    start_ns_ = now_ns();
  }

  void stop() {
    note("stop");
    start_ns_ = 0;
  }

  void expose_color(uint32_t frame, uint32_t ticks) {
    std::string bytes = words({frame, 0x42424242}) + jpeg_ + std::string(-jpeg_.size() % 4, '\xa5');
    const uint32_t size = bytes.size() + 56;
    bytes += words({0x39393939, frame, 0, 0, 0, ticks, 0, 0, 0x42424242, size, 0, 0, 0, 0});
    for (size_t at = 0; at < size; at += 0x4000) color.push_back(bytes.substr(at, 0x4000));
  }

  std::string packets_, jpeg_;  // several packets are sent in turn
  int64_t start_ns_ = 0;
  uint32_t sent_ = 0, whole_every_ = 1, color_every_ = 1;
  bool lose_whole_frames_ = false;
};

}  // namespace kinect
