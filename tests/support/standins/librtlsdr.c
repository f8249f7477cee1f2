/* A stand-in for librtlsdr, with its habits: automatic gain at first, one reused buffer, no flush on a retune, an
   error for setting ppm to its present value, and a silent return from read_async on an unplug. */
#include <stdint.h>
#include <string.h>

#include "air.h"

static volatile uint32_t center_hz, earlier_center_hz, rate_hz;
static volatile double retuned_s;
static volatile int streaming, cancelled;
static int device, ppm, gain, manual;
static const int gains[] = {0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254,
                            280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};

uint32_t rtlsdr_get_device_count(void) { return !is_set("unplugged"); }
const char *rtlsdr_get_device_name(uint32_t index) { return "stand-in"; }
int rtlsdr_get_index_by_serial(const char *serial) { return strcmp(serial, "00000007") ? -3 : 0; }

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    if (maker) strcpy(maker, "leakdrive");
    if (product) strcpy(product, "stand-in");
    if (serial) strcpy(serial, "00000007");
    return 0;
}

int rtlsdr_open(void **handle, uint32_t index) {
    if (is_set("unplugged")) return -4;
    *handle = &device;
    ppm = manual = 0;
    return note("open", index);
}

int rtlsdr_close(void *handle) { return note(streaming ? "closed_while_streaming" : "close", 0); }

int rtlsdr_set_center_freq(void *handle, uint32_t hz) {
    if (is_set("unplugged") || is_set("tuner_dead")) return -1;
    earlier_center_hz = center_hz;
    retuned_s = now_s() + 0.005;
    center_hz = hz;
    return note("frequency", hz);
}

int rtlsdr_set_freq_correction(void *handle, int value) { return value == ppm ? -2 : note("ppm", ppm = value); }
int rtlsdr_set_sample_rate(void *handle, uint32_t hz) { return note("rate", rate_hz = hz); }
int rtlsdr_set_tuner_gain_mode(void *handle, int value) { return note("manual_gain", manual = value); }
int rtlsdr_set_tuner_gain(void *handle, int tenths) { return note("gain", gain = tenths); }
int rtlsdr_set_agc_mode(void *handle, int on) { return note("agc", on); }
int rtlsdr_set_bias_tee(void *handle, int on) { return note("bias_tee", on); }
uint32_t rtlsdr_get_center_freq(void *handle) { return center_hz; }
uint32_t rtlsdr_get_sample_rate(void *handle) { return rate_hz; }
int rtlsdr_get_freq_correction(void *handle) { return ppm; }
int rtlsdr_get_tuner_gain(void *handle) { return gain; }
int rtlsdr_get_tuner_type(void *handle) { return 5; }

int rtlsdr_get_tuner_gains(void *handle, int *out) {
    if (out) memcpy(out, gains, sizeof gains);
    return sizeof gains / sizeof *gains;
}

int rtlsdr_read_async(void *handle, void (*callback)(uint8_t *, uint32_t, void *), void *context, uint32_t buffers,
                      uint32_t size) {
    size = size ? size : 262144;
    uint8_t *buffer = malloc(size);
    double time_s = now_s(), turns = 0;
    uint32_t dither = 1;
    streaming = 1;
    for (cancelled = 0; !cancelled && !is_set("unplugged");) {
        double rate = rate_hz;
        sleep_until(time_s + size / 2 / rate);
        for (uint32_t at = 0; at < size; at += 2, time_s += 1 / rate) {
            float i, q;
            next_sample(time_s < retuned_s ? earlier_center_hz : center_hz, rate, &turns, &i, &q);
            dither = dither * 1664525 + 1013904223;
            buffer[at] = 127 + 127.5f * i * (manual ? 1 : 3) + (dither >> 24) / 128.0f;
            buffer[at + 1] = 127 + 127.5f * q * (manual ? 1 : 3) + (dither >> 16 & 255) / 128.0f;
        }
        if (!is_set("stalled")) callback(buffer, size, context);
    }
    streaming = 0;
    free(buffer);
    return 0;
}

int rtlsdr_cancel_async(void *handle) { return streaming ? !(cancelled = 1) : -2; }

#define IGNORED(name) int rtlsdr_##name(void) { return 0; }
IGNORED(set_direct_sampling) IGNORED(set_dithering) IGNORED(set_gpio_output) IGNORED(set_gpio_input)
IGNORED(set_gpio_bit) IGNORED(get_gpio_bit) IGNORED(set_gpio_byte) IGNORED(get_gpio_byte) IGNORED(set_gpio_status)
IGNORED(reset_buffer) IGNORED(read_sync) IGNORED(wait_async) IGNORED(set_xtal_freq) IGNORED(get_xtal_freq)
IGNORED(set_testmode) IGNORED(set_offset_tuning) IGNORED(set_tuner_if_gain)
