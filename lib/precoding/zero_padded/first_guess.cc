#include "ftnslp/precoding/zero_padded/first_guess.hpp"

#include "ftnslp/precoding/zero_padded/simd.hpp"

namespace ftnslp {
namespace {

using simd::load;
using simd::Octet;
using simd::store;

constexpr float relaxation = 1.9F;

}  // namespace

Resolvent::Resolvent(const Matrix& matrix, Eigen::VectorXd step)
    : size_(matrix.rows()),
      step_(std::move(step)),
      storage_(Eigen::VectorXf::Zero(2 * padded(size_) * size_ + 16)),
      data_(simd::aligned(storage_.data())) {
    for (Index j = 0; j < size_; ++j)
        for (Index i = 0; i < size_; ++i) {
            float* entry = data_ + 2 * height * (i / height * size_ + j) + i % height;
            // Tiny entries would make denormal products, which are very slow.
            const Complex value = std::norm(matrix(i, j)) < 1e-20 ? 0.0 : matrix(i, j);
            entry[0] = static_cast<float>(value.real());
            entry[height] = static_cast<float>(value.imag());
        }
}

void Resolvent::multiply(const float* real, const float* imag, float* result_real,
                         float* result_imag, bool upward) const {
    for (Index done = 0; done < size_; done += height) {
        const Index i = upward ? padded(size_) - height - done : done;
        const float* column = data_ + 2 * i * size_;
        Octet by_real[4] = {}, by_imag[4] = {};
        for (Index j = 0; j < size_; ++j, column += 2 * height)
            for (int part = 0; part < 4; ++part) {
                const Octet entries = load(column + 8 * part);
                by_real[part] += entries * real[j];
                by_imag[part] += entries * imag[j];
            }
        for (int half = 0; half < 2; ++half) {
            store(result_real + i + 8 * half, by_real[half] - by_imag[2 + half]);
            store(result_imag + i + 8 * half, by_real[2 + half] + by_imag[half]);
        }
    }
}

FirstGuess::FirstGuess(Index rows, double restraint) : rows_(rows), restraint_(restraint) {
    const Floats zeros = Floats::Zero(Resolvent::padded(rows));
    for (int side = 0; side < 2; ++side)
        along_real_[side] = along_imag_[side] = lowest_[side] = distances_[side] = zeros;
    cosine_ = stretch_ = shrink_ = zeros;
    target_real_ = target_imag_ = state_real_ = state_imag_ = zeros;
    move_real_ = move_imag_ = in_real_ = in_imag_ = out_real_ = out_imag_ = zeros;
}

void FirstGuess::run(const Resolvent& resolvent, const Vector& target, int guess_iterations,
                     const Complex* multipliers, double* distances) {
    cosine_ = along_real_[0] * along_real_[1] + along_imag_[0] * along_imag_[1];
    stretch_ = (1 - cosine_.square()).max(1e-6F).inverse();
    for (Index row = 0; row < rows_; ++row) {
        target_real_[row] = static_cast<float>(target[row].real());
        target_imag_[row] = static_cast<float>(target[row].imag());
        shrink_[row] = 1 / static_cast<float>(1 + restraint_ * resolvent.step()[row]);
        const std::complex<float> pull(multipliers[row] * resolvent.step()[row]);
        const auto t0 = static_cast<float>(distances[2 * row]);
        const auto t1 = static_cast<float>(distances[2 * row + 1]);
        state_real_[row] = t0 * along_real_[0][row] + t1 * along_real_[1][row] - pull.real();
        state_imag_[row] = t0 * along_imag_[0][row] + t1 * along_imag_[1][row] - pull.imag();
    }
    for (int iteration = 0; iteration < guess_iterations; ++iteration) {
        project();
        resolvent.multiply(in_real_.data(), in_imag_.data(), out_real_.data(), out_imag_.data(),
                           iteration % 2);
        state_real_ += relaxation * (out_real_ - target_real_ - move_real_);
        state_imag_ += relaxation * (out_imag_ - target_imag_ - move_imag_);
    }
    project();
    for (Index row = 0; row < rows_; ++row)
        for (int side = 0; side < 2; ++side) distances[2 * row + side] = distances_[side][row];
}

// Finds the allowed move nearest to the state, and the state's mirror image in it.
void FirstGuess::project() {
    for (Index i = 0; i < cosine_.size(); i += 8) {
        const Octet real = load(&state_real_[i]), imag = load(&state_imag_[i]);
        const Octet x0 = load(&along_real_[0][i]), y0 = load(&along_imag_[0][i]);
        const Octet x1 = load(&along_real_[1][i]), y1 = load(&along_imag_[1][i]);
        const Octet along0 = (real * x0 + imag * y0) * load(&shrink_[i]);
        const Octet along1 = (real * x1 + imag * y1) * load(&shrink_[i]);
        const auto [t0, t1] = nearest_move(along0, along1, load(&cosine_[i]), load(&stretch_[i]),
                                           load(&lowest_[0][i]), load(&lowest_[1][i]));
        const Octet move_real = t0 * x0 + t1 * x1, move_imag = t0 * y0 + t1 * y1;
        store(&distances_[0][i], t0);
        store(&distances_[1][i], t1);
        store(&move_real_[i], move_real);
        store(&move_imag_[i], move_imag);
        store(&in_real_[i], load(&target_real_[i]) + 2 * move_real - real);
        store(&in_imag_[i], load(&target_imag_[i]) + 2 * move_imag - imag);
    }
}

}  // namespace ftnslp
