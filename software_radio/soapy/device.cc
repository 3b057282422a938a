// The software SoapySDR radio. It has no clock to read, so its bursts go out as they come.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>
#include <thread>

#include "air/receiver.hpp"
#include "air/transmitter.hpp"
#include "soapy/models.hpp"

namespace ftnslp::soapy {
namespace {

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

constexpr size_t packet = 2048, fifo = 65536, rtlsdr_buffer = 131072;  // samples
constexpr double rtlsdr_thread_start = 0.02;                            // seconds
constexpr double widest_shift = 10e6;

std::string argument(const Kwargs& arguments, const std::string& key, const std::string& unset) {
    return arguments.count(key) ? arguments.at(key) : unset;
}

double clipped(double value, const SoapySDR::Range& range) {
    return std::min(range.maximum(), std::max(range.minimum(), value));
}

class Device : public SoapySDR::Device {
public:
    explicit Device(const Kwargs& arguments)
        : model_(model_named(argument(arguments, "model", "lime"))),
          folder_(air::air_folder(argument(arguments, "air", ""))),
          user_(air::user_number(argument(arguments, "user", "0"))) {
        for (Side& side : sides_) side.rate = model_.rates.front().minimum();
    }

    std::string getDriverKey() const override { return "ftnslp"; }
    std::string getHardwareKey() const override { return "software " + model_.name; }
    size_t getNumChannels(int direction) const override {
        return direction == SOAPY_SDR_TX ? model_.transmit_channels : 1;
    }

    Names listAntennas(int direction, size_t) const override { return {getAntenna(direction, 0)}; }
    std::string getAntenna(int direction, size_t) const override {
        return direction == SOAPY_SDR_TX ? "TX" : "RX";
    }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override {
        return model_.gains;
    }
    double getGain(int direction, size_t channel, const std::string&) const override {
        return sides_[direction].gains.at(channel);
    }
    void setGain(int direction, size_t channel, const std::string&, double gain) override {
        sides_[direction].gains.at(channel) = clipped(gain, model_.gains);
    }

    Names listFrequencies(int, size_t) const override {
        return model_.shifts ? Names{"RF", "BB"} : Names{"RF"};
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& part) const override {
        return {part == "RF" ? model_.frequencies : SoapySDR::Range(-widest_shift, widest_shift)};
    }
    double getFrequency(int direction, size_t, const std::string& part) const override {
        return part == "RF" ? sides_[direction].oscillator : sides_[direction].shift;
    }
    // The Lime's driver lists the argument OFFSET, as every driver with two parts does. But it
    // ignores it.
    void setFrequency(int direction, size_t channel, double frequency, const Kwargs&) override {
        SoapySDR::Device::setFrequency(direction, channel, frequency, {});
    }
    void setFrequency(int direction, size_t, const std::string& part, double frequency,
                      const Kwargs&) override {
        Side& side = sides_[direction];
        (part == "RF" ? side.oscillator : side.shift) =
            clipped(frequency, getFrequencyRange(direction, 0, part).front());
        retune(direction);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return model_.rates; }
    double getSampleRate(int direction, size_t) const override { return sides_[direction].rate; }
    void setSampleRate(int direction, size_t, double wanted) override {
        double nearest = model_.rates.front().minimum();
        for (const auto& range : model_.rates) {
            const double inside = clipped(wanted, range);
            const double rate = model_.name == "lime" ? std::round(inside) : std::floor(inside);
            if (std::abs(rate - wanted) < std::abs(nearest - wanted)) nearest = rate;
        }
        sides_[direction].rate = nearest;
        retune(direction);
    }

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    size_t getStreamMTU(Stream*) const override { return delivered_; }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override {
        SoapySDR::ArgInfoList infos(is_rtlsdr() ? 2 : 0);
        if (is_rtlsdr()) infos[0].key = "bufflen", infos[1].key = "buffers";
        return infos;
    }

    Stream* setupStream(int direction, const std::string& format,
                        const std::vector<size_t>& channels, const Kwargs& arguments) override {
        const size_t count = std::max<size_t>(1, channels.size());
        if (format != SOAPY_SDR_CF32 || count > getNumChannels(direction))
            throw std::runtime_error("the software " + model_.name + " has no such stream");
        Side& side = sides_[direction];
        if (is_rtlsdr()) {
            const size_t bytes = std::stoul(argument(arguments, "bufflen", "0"));
            delivered_ = bytes && bytes % 512 == 0 ? bytes / 2 : rtlsdr_buffer;
        }
        if (direction == SOAPY_SDR_RX)
            receiver_.emplace(folder_, user_, side.rate, side.frequency());
        else
            transmitter_.emplace(folder_, air::Transmitter::Sizes{count, fifo, packet}, side.rate,
                                 side.frequency(), [](air::Event, double) {});
        return reinterpret_cast<Stream*>(&side);
    }

    void closeStream(Stream* stream) override {
        deactivateStream(stream, 0, 0);
        if (receives(stream))
            receiver_.reset();
        else
            transmitter_.reset();
    }

    int activateStream(Stream* stream, int flags, long long, size_t) override {
        if (flags) return SOAPY_SDR_NOT_SUPPORTED;
        if (receives(stream)) receiver_.value().start(started_ = air::host_time());
        buffer_.clear();
        taken_ = 0;
        return 0;
    }

    int deactivateStream(Stream* stream, int, long long) override {
        // librtlsdr ignores a cancel that comes before its thread runs, and that is then joined.
        if (is_rtlsdr() && air::host_time() < started_ + rtlsdr_thread_start)
            for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
        if (receives(stream)) receiver_.value().stop();
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long&,
                   long timeout_us) override {
        flags = 0;
        // Nothing of a buffer is delivered until it is full.
        if (taken_ == delivered_) buffer_.clear(), taken_ = 0;
        const double deadline = air::host_time() + timeout_us * 1e-6;
        while (buffer_.size() < delivered_) {
            const size_t had = buffer_.size(), wanted = std::min(delivered_ - had, packet);
            buffer_.resize(had + wanted);
            const auto reading =
                receiver_.value().read(&buffer_[had], wanted, deadline - air::host_time());
            buffer_.resize(reading.overflow ? 0 : had + reading.count);
            if (!reading.count) return reading.overflow ? SOAPY_SDR_OVERFLOW : SOAPY_SDR_TIMEOUT;
        }
        count = std::min(count, delivered_ - taken_);
        std::copy_n(&buffer_[taken_], count, static_cast<air::Sample*>(buffers[0]));
        taken_ += count;
        return static_cast<int>(count);
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long,
                    long timeout_us) override {
        if (flags & SOAPY_SDR_HAS_TIME) return SOAPY_SDR_NOT_SUPPORTED;
        const size_t sent =
            transmitter_.value().send(reinterpret_cast<const air::Sample* const*>(buffers), count,
                                      {}, flags & SOAPY_SDR_END_BURST, timeout_us * 1e-6);
        return sent || !count ? static_cast<int>(sent) : SOAPY_SDR_TIMEOUT;
    }

private:
    /// All of a side's channels share a rate and a frequency.
    struct Side {
        double frequency() const { return oscillator + shift; }
        double rate = 0, oscillator = 0, shift = 0;
        std::vector<double> gains = std::vector<double>(air::Ring::most_channels);
    };

    bool is_rtlsdr() const { return model_.name == "rtlsdr"; }

    bool receives(Stream* stream) const {
        return reinterpret_cast<Side*>(stream) == &sides_[SOAPY_SDR_RX];
    }

    void retune(int direction) {
        const Side& side = sides_[direction];
        if (direction == SOAPY_SDR_RX && receiver_) receiver_->tune(side.rate, side.frequency());
        if (direction == SOAPY_SDR_TX && transmitter_)
            transmitter_->tune(side.rate, side.frequency());
    }

    const Model model_;
    const std::string folder_;
    const size_t user_;
    Side sides_[2];  // by direction
    std::optional<air::Transmitter> transmitter_;
    std::optional<air::Receiver> receiver_;
    size_t delivered_ = packet, taken_ = 0;  // samples: a buffer's, and those read from this one
    std::vector<air::Sample> buffer_;
    double started_ = 0;
};

/// It is found only by its driver's name, so it never stands in for a radio that was meant.
SoapySDR::KwargsList find(const Kwargs& hint) {
    if (argument(hint, "driver", "") != "ftnslp") return {};
    return {hint};
}

SoapySDR::Device* make(const Kwargs& arguments) { return new Device(arguments); }

const SoapySDR::Registry registration("ftnslp", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
}  // namespace ftnslp::soapy
