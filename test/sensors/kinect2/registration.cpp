// Runs libfreenect2's Registration. In: the two lenses and a depth image in millimetres.
// Out: the undistorted depth, then for each pixel 1 + the index of its colour pixel, or 0.

#include <libfreenect2/registration.h>

#include <cstdint>
#include <cstdio>
#include <numeric>

int main() {
  using namespace libfreenect2;
  constexpr size_t kPixels = 512 * 424;
  Freenect2Device::IrCameraParams ir;
  Freenect2Device::ColorCameraParams color;
  Frame depth(512, 424, 4), undistorted(512, 424, 4), registered(512, 424, 4), rgb(1920, 1080, 4);
  if (!fread(&ir, sizeof ir, 1, stdin) || !fread(&color, sizeof color, 1, stdin) ||
      fread(depth.data, 4, kPixels, stdin) != kPixels) {
    return 1;
  }
  auto* indices = reinterpret_cast<uint32_t*>(rgb.data);
  std::iota(indices, indices + 1920 * 1080, 1);
  Registration(ir, color).apply(&rgb, &depth, &undistorted, &registered);
  fwrite(undistorted.data, 4, kPixels, stdout);
  fwrite(registered.data, 4, kPixels, stdout);
}
