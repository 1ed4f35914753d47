// The libusb functions that libfreenect2 calls, with a simulated Kinect behind them.
// Linked into the shim, they take the place of the real ones, so no real device is touched.

#include "usb_kinect.hpp"

#include <fcntl.h>
#include <libusb-1.0/libusb.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>

using kinect::has_fault;

namespace {

std::recursive_mutex mutex;
kinect::Sensor sensor;
std::string serial;
std::deque<libusb_transfer*> waiting[2], cancelled;  // for colour and for depth
long usbfs_bytes = 0, usbfs_limit = 0;
int claim = -1;
bool unplugged = false;
size_t resets = 0;

// Only their addresses are used.
auto* const device = reinterpret_cast<libusb_device*>(&sensor);
auto* const handle = reinterpret_cast<libusb_device_handle*>(&sensor);

auto& queue_of(libusb_transfer* transfer) { return waiting[transfer->endpoint == 0x84]; }

int take(std::deque<std::string>& source, unsigned char* buffer) {
  if (source.empty()) return 0;
  const int size = source.front().copy(reinterpret_cast<char*>(buffer), std::string::npos);
  source.pop_front();
  return size;
}

void finish(std::deque<libusb_transfer*>& queue, libusb_transfer_status status) {
  libusb_transfer* transfer = queue.front();
  queue.pop_front();
  usbfs_bytes -= transfer->length;
  transfer->status = status;
  transfer->callback(transfer);
}

void deliver() {
  while (!waiting[0].empty() && !sensor.color.empty()) {
    waiting[0].front()->actual_length = take(sensor.color, waiting[0].front()->buffer);
    finish(waiting[0], LIBUSB_TRANSFER_COMPLETED);
  }
  while (!waiting[1].empty() && !sensor.depth.empty()) {
    libusb_transfer* transfer = waiting[1].front();
    for (int i = 0; i < transfer->num_iso_packets; ++i) {
      auto& packet = transfer->iso_packet_desc[i];
      packet.actual_length = take(sensor.depth, transfer->buffer + i * packet.length);
      packet.status = LIBUSB_TRANSFER_COMPLETED;
    }
    finish(waiting[1], LIBUSB_TRANSFER_COMPLETED);
  }
}

}  // namespace

int libusb_init(libusb_context**) { return has_fault("no usb") ? LIBUSB_ERROR_OTHER : 0; }
void libusb_exit(libusb_context*) {}

ssize_t libusb_get_device_list(libusb_context*, libusb_device*** list) {
  static libusb_device* devices[] = {device, nullptr};
  *list = devices;
  serial = kinect::read("serial");
  usbfs_limit = kinect::number("usbfs_kb") * 1024L;
  return !serial.empty();
}

void libusb_free_device_list(libusb_device**, int) {}
libusb_device* libusb_ref_device(libusb_device*) { return device; }
void libusb_unref_device(libusb_device*) {}
libusb_device* libusb_get_device(libusb_device_handle*) { return device; }
uint8_t libusb_get_bus_number(libusb_device*) { return 2; }
uint8_t libusb_get_device_address(libusb_device*) { return 5; }

int libusb_get_device_descriptor(libusb_device*, libusb_device_descriptor* descriptor) {
  *descriptor = {};
  descriptor->idVendor = 0x045E;
  descriptor->idProduct = 0x02C4;
  return 0;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle*, uint8_t, unsigned char* text, int n) {
  return serial.copy(reinterpret_cast<char*>(text), n);
}

int libusb_open(libusb_device*, libusb_device_handle** opened) {
  *opened = handle;
  return has_fault("no permission") ? LIBUSB_ERROR_ACCESS : 0;
}

void libusb_close(libusb_device_handle*) {}

// As on Linux, a reset succeeds whoever holds the sensor, and ends their stream.
int libusb_reset_device(libusb_device_handle*) {
  std::lock_guard lock(mutex);
  kinect::note("reset");
  std::ofstream(kinect::path("resets"), std::ios::app) << ".";
  resets = kinect::read("resets").size();
  if (!has_fault("swapped")) return 0;
  std::ofstream(kinect::path("serial")) << "012345678901";  // another is listed in its place
  return LIBUSB_ERROR_NOT_FOUND;
}

int libusb_claim_interface(libusb_device_handle*, int interface) {
  if (interface == 1) return has_fault("usb 2") ? LIBUSB_ERROR_BUSY : 0;
  claim = open(kinect::path("claim").c_str(), O_CREAT | O_RDONLY, 0600);
  return flock(claim, LOCK_EX | LOCK_NB) ? LIBUSB_ERROR_BUSY : 0;
}

int libusb_release_interface(libusb_device_handle*, int interface) {
  if (interface == 1) kinect::note("release");
  return interface == 1 ? close(claim) : 0;
}

int libusb_get_configuration(libusb_device_handle*, int* value) { return *value = 1, 0; }
int libusb_set_configuration(libusb_device_handle*, int) { return 0; }
int libusb_set_interface_alt_setting(libusb_device_handle*, int, int) { return 0; }

int libusb_control_transfer(libusb_device_handle*, uint8_t, uint8_t, uint16_t, uint16_t,
                            unsigned char*, uint16_t, unsigned) {
  return has_fault("stall") ? LIBUSB_ERROR_PIPE : 0;
}

int libusb_get_config_descriptor_by_value(libusb_device*, uint8_t, libusb_config_descriptor** out) {
  static libusb_endpoint_descriptor endpoint{7, 5, 0x84, LIBUSB_TRANSFER_TYPE_ISOCHRONOUS};
  static libusb_interface_descriptor settings[2];
  static libusb_interface interface{settings, 2};
  static libusb_config_descriptor configuration;
  settings[1].bNumEndpoints = configuration.bNumInterfaces = 1;
  settings[1].endpoint = &endpoint;
  configuration.interface = &interface;
  *out = &configuration;
  return 0;
}

int libusb_get_ss_endpoint_companion_descriptor(libusb_context*, const libusb_endpoint_descriptor*,
                                                libusb_ss_endpoint_companion_descriptor** out) {
  static libusb_ss_endpoint_companion_descriptor companion{6, 0x30, 10, 2, 0x8400};
  *out = &companion;
  return 0;
}

void libusb_free_config_descriptor(libusb_config_descriptor*) {}
void libusb_free_ss_endpoint_companion_descriptor(libusb_ss_endpoint_companion_descriptor*) {}

int libusb_bulk_transfer(libusb_device_handle*, unsigned char endpoint, unsigned char* data,
                         int length, int* transferred, unsigned) {
  std::lock_guard lock(mutex);
  if (unplugged) return LIBUSB_ERROR_NO_DEVICE;
  if (endpoint == 0x02) sensor.obey(serial, data, length);
  *transferred = endpoint == 0x02 ? length : take(sensor.answers, data);
  return 0;
}

libusb_transfer* libusb_alloc_transfer(int packets) {
  const size_t size = sizeof(libusb_transfer) + packets * sizeof(libusb_iso_packet_descriptor);
  return static_cast<libusb_transfer*>(calloc(1, size));
}

void libusb_free_transfer(libusb_transfer* transfer) { free(transfer); }

int libusb_submit_transfer(libusb_transfer* transfer) {
  std::lock_guard lock(mutex);
  if (unplugged) return LIBUSB_ERROR_NO_DEVICE;
  if (usbfs_bytes + transfer->length > usbfs_limit) return LIBUSB_ERROR_IO;
  usbfs_bytes += transfer->length;
  queue_of(transfer).push_back(transfer);
  return 0;
}

int libusb_cancel_transfer(libusb_transfer* transfer) {
  std::lock_guard lock(mutex);
  auto& queue = queue_of(transfer);
  const auto place = std::find(queue.begin(), queue.end(), transfer);
  if (place == queue.end()) return LIBUSB_ERROR_NOT_FOUND;
  queue.erase(place);
  cancelled.push_back(transfer);
  return 0;
}

int libusb_handle_events_timeout_completed(libusb_context*, timeval*, int*) {
  usleep(500);
  std::lock_guard lock(mutex);
  while (!cancelled.empty()) finish(cancelled, LIBUSB_TRANSFER_CANCELLED);
  if (waiting[1].empty()) return 0;
  unplugged |= kinect::read("serial") != serial || kinect::read("resets").size() != resets;
  for (auto& queue : waiting) {
    while (unplugged && !queue.empty()) {
      for (int i = 0; i < queue.front()->num_iso_packets; ++i) {
        queue.front()->iso_packet_desc[i].status = LIBUSB_TRANSFER_NO_DEVICE;
      }
      finish(queue, LIBUSB_TRANSFER_NO_DEVICE);
    }
  }
  sensor.run(/*with_color=*/!waiting[0].empty());
  deliver();
  return 0;
}
