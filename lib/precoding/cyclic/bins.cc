#include "ftnslp/precoding/cyclic/bins.hpp"

#include <algorithm>

namespace ftnslp {
namespace {

constexpr Index sampled_bins = 32;  // from which the steps are chosen
constexpr int step_rounds = 8;
// Measured on flat and multipath channels: a tau under the theory's is safer, as is a cap on the
// share for which it is chosen.
constexpr double tau_share = 0.7, max_moving = 0.33, min_moving = 0.04;

// Packed as in bins.hpp, with a bin in each lane. A spans twelve decades, so these are doubles.
using Packed = std::vector<Doubles>;

void set_entry(Packed& matrix, Index row, Index column, const WideTile& value) {
    matrix[row * row + 2 * column] = value.re;
    if (column < row) matrix[row * row + 2 * column + 1] = value.im;
}

void gram(const std::vector<WideTile>& response, Index users, double regularisation,
          Packed& result) {
    const Index antennas = response.size() / users;
    for (Index i = 0; i < users; ++i)
        for (Index j = 0; j <= i; ++j) {
            WideTile sum{};
            for (Index n = 0; n < antennas; ++n)
                sum.add_conj(response[j * antennas + n], response[i * antennas + n]);
            if (i == j) sum.re += regularisation;
            set_entry(result, i, j, sum);
        }
}

// Scales rows and columns, adds `shift` to the diagonal, and factorises. The factor's diagonal
// holds reciprocals.
void cholesky(const Packed& matrix, const std::vector<double>& scales, double shift,
              Packed& factor) {
    const Index users = scales.size();
    for (Index i = 0; i < users; ++i) {
        Doubles rest = diagonal(matrix.data(), i) * (scales[i] * scales[i]) + shift;
        for (Index j = 0; j < i; ++j) {
            WideTile value = entry(matrix.data(), i, j) * (scales[i] * scales[j]);
            for (Index k = 0; k < j; ++k)
                value.subtract_conj(entry(factor.data(), j, k), entry(factor.data(), i, k));
            value = value * diagonal(factor.data(), j);
            set_entry(factor, i, j, value);
            rest -= value.norm();
        }
        diagonal(factor.data(), i) = 1 / root(rest);
    }
}

// (L L^H)^-1, from L as `cholesky` leaves it, which becomes L^-1.
void invert(Packed& factor, Index users, Packed& inverse) {
    Doubles* l = factor.data();
    for (Index i = 0; i < users; ++i)
        for (Index j = 0; j < i; ++j) {
            WideTile sum = entry(l, i, j) * diagonal(l, j);
            for (Index k = j + 1; k < i; ++k) sum.add(entry(l, i, k), entry(l, k, j));
            set_entry(factor, i, j, -sum * diagonal(l, i));
        }
    for (Index i = 0; i < users; ++i)
        for (Index j = 0; j <= i; ++j) {
            WideTile sum =
                (j < i ? entry(l, i, j) : WideTile{diagonal(l, i), Doubles{}}) * diagonal(l, i);
            for (Index k = i + 1; k < users; ++k) sum.add_conj(entry(l, k, i), entry(l, k, j));
            set_entry(inverse, i, j, sum);
        }
}

}  // namespace

Bins::Bins(CyclicProblem problem)
    : problem_(std::move(problem)),
      fourier_(TiledFourier::of(size())),
      pulse_(fourier_.arranged(problem_.pulse.data())) {
    std::vector<double> weights(size());
    for (Index bin = 0; bin < size(); ++bin)
        weights[bin] = 1 / std::sqrt(problem_.pulse[bin] + problem_.ridge);
    weights_ = fourier_.arranged(weights.data());
    const Index links = users() * antennas(), taps = problem_.taps.size() / links;
    const Index first = (-problem_.shift % size() + size()) % size(), tiles = tiles_for(size());
    response_.resize(links, size());
    for (Index link = 0; link < links; ++link) {
        Tile* row = response_[link];
        std::fill_n(row, tiles, Tile{});
        for (Index tap = 0, at = first; tap < taps; ++tap, at = at + 1 < size() ? at + 1 : 0)
            add_sample(row, at, Sample(problem_.taps[link * taps + tap]));
        fourier_.forward(row, row);
        for (Index tile = 0; tile < tiles; ++tile) row[tile] = row[tile] * weights_[tile];
    }
}

const BinLevel& Bins::level(int index) const {
    const std::lock_guard lock(mutex_);
    if (!levels_[index]) {
        auto level = std::make_unique<BinLevel>();
        level->regularisation =
            problem_.regularisation + problem_.min_regularisation * std::pow(10.0, index);
        choose_steps(*level);
        factorise(*level);
        levels_[index] = std::move(level);
    }
    return *levels_[index];
}

// The mean of 1 - g^H (A + I)^-1 g, for the antenna's column g of the scaled response.
std::vector<float> Bins::freedoms() const {
    const BinLevel& first = level(0);
    const Index count = users(), tiles = tiles_for(size()), stride = (tiles + 7) / 8;
    std::vector<float> shares;
    std::vector<Tile> column(count);
    for (Index n = 0; n < antennas(); ++n) {
        Floats free{}, all{};
        for (Index tile = stride / 2; tile < tiles; tile += stride) {
            const Floats* matrix = first.resolvent.data() + tile * count * count;
            Floats held{};
            for (Index i = 0; i < count; ++i) {
                column[i] = response(i, n)[tile] * first.scales[i];
                Tile sum = column[i] * diagonal(matrix, i);
                for (Index j = 0; j < i; ++j) sum.add(entry(matrix, i, j), column[j] * 2.F);
                held += column[i].re * sum.re + column[i].im * sum.im;
            }
            const Floats heard = pulse_[tile] * weights_[tile] * weights_[tile];
            free += heard * (1 - held);
            all += heard;
        }
        shares.push_back(static_cast<float>(std::max(min_moving, total(free) / total(all))));
    }
    return shares;
}

// The splitting is fastest where the mean of each user's diagonal of T = (A + I)^-1 equals the
// share of coordinates that move. That share grows as the root of the spread of T's eigenvalues.
void Bins::choose_steps(BinLevel& level) const {
    const Index count = users(), packed = count * count;
    std::vector<Packed> samples(sampled_bins / lanes, Packed(packed));
    std::vector<WideTile> response(count * antennas());
    for (Index tile = 0; tile < sampled_bins / lanes; ++tile) {
        for (int lane = 0; lane < lanes; ++lane) {
            const Index bin = (2 * (tile * lanes + lane) + 1) * size() / (2 * sampled_bins);
            for (std::size_t link = 0; link < response.size(); ++link) {
                const Sample value = sample_at(response_[link], fourier_.place(bin));
                response[link].re[lane] = value.real();
                response[link].im[lane] = value.imag();
            }
        }
        gram(response, count, level.regularisation, samples[tile]);
    }

    std::vector<double> scales(count), means(count);
    for (Index k = 0; k < count; ++k) {
        double gain = 0;
        for (const Packed& sample : samples) gain += total(diagonal(sample.data(), k));
        scales[k] = 1 / std::sqrt(0.05 * gain / sampled_bins);
    }
    Packed factor(packed), inverse(packed);
    double moving = max_moving;
    for (int round = 0; round < step_rounds; ++round) {
        std::fill(means.begin(), means.end(), 0);
        Doubles squares{};
        for (const Packed& sample : samples) {
            cholesky(sample, scales, 1, factor);
            invert(factor, count, inverse);
            for (const Doubles& value : inverse) squares += 2 * value * value;
            for (Index k = 0; k < count; ++k) {
                const Doubles& value = diagonal(inverse.data(), k);
                means[k] += total(value) / sampled_bins;
                squares -= value * value;
            }
        }
        double mean = 0;
        for (const double each : means) mean += each / count;
        const double variance = total(squares) / (sampled_bins * count) - mean * mean;
        const double spread = std::sqrt(std::max(variance, 0.0) / (mean * (1 - mean) + 1e-9));
        moving = problem_.free_share + problem_.outward_share * spread;
        moving = std::clamp(moving, min_moving, 0.5);
        const double wanted = std::min(moving, std::max(max_moving, problem_.free_share));
        for (Index k = 0; k < count; ++k)
            scales[k] = std::min(scales[k] * std::pow(means[k] / wanted, 0.7),
                                 1 / std::sqrt(level.regularisation * wanted));
    }
    level.moving = static_cast<float>(moving);
    for (const double scale : scales)
        level.scales.push_back(static_cast<float>(scale / std::sqrt(tau_share)));
}

void Bins::factorise(BinLevel& level) const {
    const Index count = users(), packed = count * count, links = count * antennas();
    const Index tiles = tiles_for(size());
    const std::vector<double> scales(level.scales.begin(), level.scales.end());
    level.resolvent.reserve(tiles * packed);
    level.factor.reserve(tiles * packed);
    level.synthesis.reserve(tiles * links);
    Packed matrix(packed), factor(packed), inverse(packed);
    std::vector<WideTile> response(links), column(count);
    for (Index tile = 0; tile < tiles; ++tile) {
        for (Index link = 0; link < links; ++link) response[link] = widened(response_[link][tile]);
        gram(response, count, level.regularisation, matrix);
        cholesky(matrix, scales, 1, factor);
        invert(factor, count, inverse);
        for (const Doubles& value : inverse) level.resolvent.push_back(narrowed(value));

        // x = H^H A^-1 u / (C + ridge), in two factors that single precision can bear.
        cholesky(matrix, scales, 0, factor);
        for (Index n = 0; n < antennas(); ++n)
            for (Index i = 0; i < count; ++i) {
                WideTile value = response[i * antennas() + n] * scales[i];
                for (Index j = 0; j < i; ++j) value.subtract(entry(factor.data(), i, j), column[j]);
                column[i] = value * diagonal(factor.data(), i);
                level.synthesis.push_back(narrowed(WideTile{column[i].re, -column[i].im}) *
                                          weights_[tile]);
            }
        for (const Doubles& value : factor) level.factor.push_back(narrowed(value));
    }
}

}  // namespace ftnslp
