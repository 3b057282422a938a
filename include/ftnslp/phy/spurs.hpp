// What cheap radios add to a signal, as the pilots' errors show it: a tone and an image.
#pragma once

#include <vector>

#include "ftnslp/scalars.hpp"

namespace ftnslp {

// An estimate whose error has that variance, or 0 if it does not stand out of the error.
Complex significant(Complex estimate, double variance);

// A transmitter's carrier leakage is a constant once the carrier offset is out, except that it
// fades. So it is fitted as a straight line over the pilots' numbers.
class Tone {
public:
    explicit Tone(const std::vector<Complex>& errors);

    explicit operator bool() const { return level_ != 0.0 || slope_ != 0.0; }
    Complex at(double pilot) const { return level_ + slope_ * (pilot - middle_); }

private:
    double middle_;
    Complex level_, slope_;
};

// One frame's least-squares estimate of the image that is left, and the variance of that.
struct ImageEvidence {
    Complex image;
    double variance;
};

// `mirrors` is what an image of 1 would add to each pilot.
ImageEvidence image_in(const std::vector<Complex>& errors, const std::vector<Complex>& mirrors);

// The receiver's own I/Q image, by a Kalman filter over frames. A blind estimate would take BPSK,
// or any other signal that is not circular, for an image.
class ImageTracker {
public:
    Complex image() const { return image_; }
    void add(ImageEvidence evidence);

private:
    Complex image_;
    double variance_ = 3e-3;  // -25 dB, a poor mixer's
};

}  // namespace ftnslp
