# Each kernel is built once per instruction set, as separate modules, and chosen at import.
file(GLOB eigen_sources CONFIGURE_DEPENDS lib/precoding/zero_padded/*.cc lib/precoding/narrowband.cc
    lib/channels/sparse_fit.cc)
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS lib/*.cc)
list(REMOVE_ITEM simd_sources ${eigen_sources})
set(eigen_libraries Eigen3::Eigen)
set(simd_libraries ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads ZLIB::ZLIB)
set(avx2_flags -mavx2 -mfma)
set(avx512_flags -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma)

function(set_up_module name)
    target_include_directories(${name} PRIVATE include)
    target_compile_options(${name} PRIVATE -Wall -Wextra -Wshadow -Wno-psabi
        $<$<BOOL:${FTNSLP_WERROR}>:-Werror>)
    set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged_package}/kernel)
    install(TARGETS ${name} LIBRARY DESTINATION ${package_dir}/kernel)
endfunction()

function(add_kernel kernel instructions)
    set(name _${kernel}_${instructions})
    file(GLOB bindings CONFIGURE_DEPENDS python/ftnslp/bindings/${kernel}/*.cc)
    pybind11_add_module(${name} NO_EXTRAS ${bindings} ${${kernel}_sources})
    set_up_module(${name})
    # The headers of pybind11 and Eigen take longer to compile than our code does, so the files that
    # use them share one unit. The other files share a precompiled header.
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    set_source_files_properties(${bindings} ${eigen_sources} PROPERTIES
        UNITY_GROUP templates SKIP_PRECOMPILE_HEADERS ON)
    if(kernel STREQUAL simd)
        target_precompile_headers(${name} PRIVATE <algorithm> <array> <complex> <mutex> <vector>
            include/ftnslp/lanes.hpp)
    endif()
    target_include_directories(${name} PRIVATE ${FFTW_INCLUDE_DIR})
    target_link_libraries(${name} PRIVATE ${${kernel}_libraries})
    target_compile_definitions(${name} PRIVATE FTNSLP_MODULE=${name})
    target_compile_options(${name} PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range> ${${instructions}_flags})
    if(FTNSLP_SANITIZE)
        target_compile_options(${name} PRIVATE -fsanitize=address,undefined
            -fno-sanitize-recover=all -UNDEBUG -O1 -g1)
        target_link_options(${name} PRIVATE -fsanitize=address,undefined)
    endif()
endfunction()

if(FTNSLP_SANITIZE OR FTNSLP_ONLY_PORTABLE OR NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set(simd_builds portable)
elseif(FTNSLP_ONLY_NATIVE)
    try_run(status compiled ${PROJECT_BINARY_DIR}/instruction_sets
        ${PROJECT_SOURCE_DIR}/cmake/instruction_sets.cc RUN_OUTPUT_VARIABLE supported)
    if(NOT compiled OR NOT status EQUAL 0)
        message(FATAL_ERROR "Could not ask this processor for its instruction sets")
    endif()
    string(REGEX MATCH "[^ ]+$" simd_builds ${supported})
else()
    set(simd_builds portable avx2 avx512)
endif()
string(REPLACE avx512 avx2 eigen_builds "${simd_builds}") # Eigen has no AVX-512 build
list(REMOVE_DUPLICATES eigen_builds)
foreach(kernel eigen simd)
    foreach(instructions ${${kernel}_builds})
        add_kernel(${kernel} ${instructions})
    endforeach()
endforeach()

Python_add_library(_processor MODULE WITH_SOABI python/ftnslp/bindings/processor.cc)
set_up_module(_processor)
