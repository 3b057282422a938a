#include <cstdio>

#include "../include/ftnslp/instruction_sets.hpp"

int main() { std::fputs(ftnslp::instruction_sets(), stdout); }
