# Serves both `cmake && make install && ctest` and `pip install .` (which sets SKBUILD).
cmake_minimum_required(VERSION 3.18)
project(gr-ftnslp LANGUAGES CXX)

option(FTNSLP_WERROR "Treat compiler warnings as errors" OFF)
option(FTNSLP_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(FTNSLP_ONLY_PORTABLE "Build no AVX kernels; run with FTNSLP_KERNEL=portable" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# GNU Radio belongs to one interpreter, which need not be the first on PATH.
if(NOT SKBUILD AND NOT Python_EXECUTABLE)
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/scripts/find-python
        OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(gnuradio_python)
        set(Python_EXECUTABLE ${gnuradio_python} CACHE FILEPATH "The interpreter to build for")
    endif()
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

if(SKBUILD)
    set(package_dir gnuradio/ftnslp)
    set(data_dir ${SKBUILD_DATA_DIR}/share/gnuradio)
else()
    set(GR_PYTHON_DIR "" CACHE STRING "Where Python modules go; found from the prefix if empty")
    set(python_dir ${GR_PYTHON_DIR})
    if(NOT python_dir)
        execute_process(
            COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/cmake/python_dir.py
                ${CMAKE_INSTALL_PREFIX}
            OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
    endif()
    set(package_dir ${python_dir}/gnuradio/ftnslp)
    set(data_dir share/gnuradio)
    configure_file(cmake/ftnslp.in ftnslp @ONLY)
    install(PROGRAMS ${PROJECT_BINARY_DIR}/ftnslp DESTINATION bin)
endif()

# Each kernel is built once per instruction set, as separate modules, and chosen at import.
file(GLOB eigen_sources CONFIGURE_DEPENDS lib/precoding/zero_padded/*.cc lib/precoding/narrowband.cc
    lib/channels/sparse_fit.cc)
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS lib/*.cc)
list(REMOVE_ITEM simd_sources ${eigen_sources})
set(eigen_libraries Eigen3::Eigen)
set(simd_libraries ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads ZLIB::ZLIB)
set(staged_package ${PROJECT_BINARY_DIR}/staged/gnuradio/ftnslp)
function(add_kernel kernel instructions)
    set(name _${kernel}_${instructions})
    file(GLOB bindings CONFIGURE_DEPENDS python/ftnslp/bindings/${kernel}/*.cc)
    pybind11_add_module(${name} NO_EXTRAS ${bindings} ${${kernel}_sources})
    # pybind11's headers take longer to compile than our bindings do, so those share one unit.
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
    target_include_directories(${name} PRIVATE include ${FFTW_INCLUDE_DIR})
    target_link_libraries(${name} PRIVATE ${${kernel}_libraries})
    target_compile_definitions(${name} PRIVATE FTNSLP_MODULE=${name})
    target_compile_options(${name} PRIVATE -Wall -Wextra -Wshadow -Wno-psabi -fno-math-errno
        -fno-trapping-math -ffp-contract=fast $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>
        $<$<BOOL:${FTNSLP_WERROR}>:-Werror> ${ARGN})
    if(FTNSLP_SANITIZE)
        target_compile_options(${name} PRIVATE -fsanitize=address,undefined
            -fno-sanitize-recover=all -UNDEBUG -O1 -g1)
        target_link_options(${name} PRIVATE -fsanitize=address,undefined)
    endif()
    set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged_package}/kernel)
    install(TARGETS ${name} LIBRARY DESTINATION ${package_dir}/kernel)
endfunction()
add_kernel(eigen portable)
add_kernel(simd portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT (FTNSLP_SANITIZE OR FTNSLP_ONLY_PORTABLE))
    add_kernel(eigen avx2 -mavx2 -mfma)
    add_kernel(simd avx2 -mavx2 -mfma)
    add_kernel(simd avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma)
endif()

if(CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT CMAKE_CROSSCOMPILING AND NOT FTNSLP_SANITIZE)
    add_subdirectory(software_radio)
endif()

install(DIRECTORY python/ftnslp/ DESTINATION ${package_dir}
    PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${data_dir}/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${data_dir}/examples/ftnslp
    REGEX "examples/[^/]*\\.py$" EXCLUDE PATTERN __pycache__ EXCLUDE)  # Companion writes those
install(FILES examples/my_precoder.py DESTINATION ${data_dir}/examples/ftnslp)

if(NOT SKBUILD)
    # ctest runs the tests against the build tree, before anything is installed. They need the
    # test extra, which `scripts/setup test` puts in .venv.
    add_custom_target(stage_python ALL COMMAND ${CMAKE_COMMAND} -E copy_directory
        ${PROJECT_SOURCE_DIR}/python/ftnslp ${staged_package})
    set(test_python ${Python_EXECUTABLE})
    if(EXISTS ${PROJECT_SOURCE_DIR}/.venv/bin/pytest)
        set(test_python ${PROJECT_SOURCE_DIR}/.venv/bin/python)
    endif()
    enable_testing()
    file(GLOB_RECURSE test_files CONFIGURE_DEPENDS tests/test_*.py)
    foreach(test_file ${test_files})
        get_filename_component(test_name ${test_file} NAME_WE)
        add_test(NAME ${test_name} COMMAND ${test_python} -m pytest -q ${test_file})
        set_tests_properties(${test_name} PROPERTIES ENVIRONMENT
            "PYTHONPATH=${PROJECT_BINARY_DIR}/staged;GRC_BLOCKS_PATH=${PROJECT_SOURCE_DIR}/grc")
    endforeach()
endif()
