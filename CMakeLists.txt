# Serves both `cmake && make install && ctest` and `pip install .` (which sets SKBUILD).
cmake_minimum_required(VERSION 3.18)
project(gr-ftnslp LANGUAGES CXX)

option(FTNSLP_WERROR "Treat compiler warnings as errors" OFF)
option(FTNSLP_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(FTNSLP_ONLY_PORTABLE "Build only the kernels that need no AVX instructions" OFF)
option(FTNSLP_ONLY_NATIVE "Build only the kernels that are fastest on this processor" OFF)
option(FTNSLP_SOFTWARE_RADIOS "Build the software radios that `ftnslp rehearse` needs" ON)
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
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)
execute_process(COMMAND ${Python_EXECUTABLE} -c "import numpy; print(numpy.__version__)"
    OUTPUT_VARIABLE numpy_version ERROR_QUIET OUTPUT_STRIP_TRAILING_WHITESPACE)
if(numpy_version VERSION_GREATER_EQUAL 2 AND pybind11_VERSION VERSION_LESS 2.12)
    message(FATAL_ERROR "NumPy ${numpy_version} needs pybind11 2.12 or later, but "
        "${pybind11_VERSION} was found. Install a newer one, and set pybind11_DIR to its folder.")
endif()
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

set(staged_package ${PROJECT_BINARY_DIR}/staged/gnuradio/ftnslp)
include(cmake/kernels.cmake)
if(FTNSLP_SOFTWARE_RADIOS AND CMAKE_SYSTEM_NAME STREQUAL Linux
        AND NOT CMAKE_CROSSCOMPILING AND NOT FTNSLP_SANITIZE)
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
