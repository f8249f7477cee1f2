// A SoapySDR driver with short reads, whole decibels of gain, rates in steps of 250 kS/s, and errors on demand.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <atomic>
#include <stdexcept>

#include "air.h"

using namespace SoapySDR;

class StandIn : public Device {
    std::atomic<double> center_hz{0};
    double rate_hz = 0, gain_db = 0, time_s = 0, turns = 0;
    std::string bias_tee = "false";

public:
    ~StandIn() { note("close", 0); }
    void setSampleRate(int, size_t, double hz) override { rate_hz = 250e3 * ceil(hz / 250e3); }
    double getSampleRate(int, size_t) const override { return rate_hz; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { note("agc", automatic); }
    void setGain(int, size_t, double db) override { gain_db = round(db); }
    double getGain(int, size_t) const override { return gain_db; }
    void setFrequency(int, size_t, double hz, const Kwargs &) override { note("frequency", center_hz = fmin(hz, 1e9)); }
    double getFrequency(int, size_t) const override { return center_hz; }
    std::string readSetting(const std::string &key) const override { return key == "bias_tx" ? bias_tee : ""; }

    void writeSetting(const std::string &key, const std::string &value) override {
        if (key == "bias_tx") note("bias_tee", (bias_tee = value) == "true");
    }

    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &, const Kwargs &) override {
        if (format != "CF32") throw std::runtime_error("unknown format");
        return reinterpret_cast<Stream *>(this);
    }

    int activateStream(Stream *, int, long long, size_t) override { return time_s = now_s(), 0; }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long timeout_us) override {
        if (is_set("unplugged") || is_set("stalled")) return usleep(timeout_us), SOAPY_SDR_TIMEOUT;
        if (is_set("broken")) return SOAPY_SDR_STREAM_ERROR;
        if (unlink(in_folder("overflow")) == 0) return SOAPY_SDR_OVERFLOW;
        count = std::min<size_t>(count, 4001);
        sleep_until(time_s += count / rate_hz);
        float *out = static_cast<float *>(buffers[0]);
        for (size_t at = 0; at < count; at++) next_sample(center_hz, rate_hz, &turns, out + 2 * at, out + 2 * at + 1);
        return count;
    }
};

static KwargsList find(const Kwargs &) { return is_set("unplugged") ? KwargsList{} : KwargsList{{{"serial", "7"}}}; }

static Device *make(const Kwargs &) {
    if (is_set("unplugged")) throw std::runtime_error("no stand-in is plugged in");
    return new StandIn;
}

static Registry registration("standin", find, make, SOAPY_SDR_ABI_VERSION);
