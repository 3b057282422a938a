// One motherboard of the software USRP, as the properties that UHD's multi_usrp drives.
#pragma once

#include <functional>
#include <uhd/property_tree.hpp>
#include <uhd/types/device_addr.hpp>

#include "usrp/clock.hpp"

namespace ftnslp::usrp {

/// A side is "tx" or "rx". All of a side's channels share a rate.
class Board {
public:
    /// `retuned` is told of each side whose rate or frequency may have changed.
    Board(const Model& model, const uhd::device_addr_t& arguments, size_t number,
          uhd::property_tree::sptr tree, std::function<void(const std::string&)> retuned);

    /// Those that the subdevice specification names.
    size_t channels(const std::string& side) const;
    double rate(const std::string& side) const;
    double frequency(const std::string& side, size_t channel) const;
    /// Throws if so many channels cannot stream.
    void prepare_stream(const std::string& side, size_t channels);
    bool has_own_reference() const;

    Clock clock;

private:
    using Names = std::vector<std::string>;
    struct Side {
        double wanted_rate = 1e6;
        size_t streaming = 1;
    };

    template <typename T>
    uhd::property<T>& add(const std::string& path, const T& value) {
        return tree_->create<T>(root_ + path).set(value);
    }
    template <typename T>
    uhd::property<T>& add_live(const std::string& path, std::function<T()> read) {
        return tree_->create<T>(root_ + path).set_publisher(read);
    }
    template <typename T>
    T get(const std::string& path) const {
        return tree_->access<T>(root_ + path).get();
    }
    uhd::property<std::string>& add_choice(const std::string& path, const Names& options);
    uhd::property<double>& add_clipped(const std::string& path,
                                       std::function<uhd::meta_range_t()> range);
    void add_times();
    void add_references(size_t number, bool is_cabled);
    void add_side(const std::string& side, const uhd::meta_range_t& gains, const Names& antennas);
    void add_dsp(const std::string& side, size_t number);

    const Model model_;
    const std::string root_;
    const uhd::property_tree::sptr tree_;
    const std::function<void(const std::string&)> retuned_;
    std::map<std::string, Side> sides_{{"tx", {}}, {"rx", {}}};
};

}  // namespace ftnslp::usrp
