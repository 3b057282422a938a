# Device modules for UHD and SoapySDR. Each library loads all that is in a folder, so each module
# has one of its own. A module whose library's headers are missing is left out.
find_path(UHD_INCLUDE_DIR uhd/device.hpp)
find_library(UHD_LIBRARY uhd)
find_path(BOOST_INCLUDE_DIR boost/utility.hpp)
find_path(SOAPY_INCLUDE_DIR SoapySDR/Device.hpp)
find_library(SOAPY_LIBRARY SoapySDR)

add_compile_options(-Wall -Wextra -Wshadow -Wno-psabi $<$<BOOL:${FTNSLP_WERROR}>:-Werror>)
include_directories(.)

file(GLOB sources CONFIGURE_DEPENDS air/*.cc)
add_library(software_air STATIC EXCLUDE_FROM_ALL ${sources})
target_compile_options(software_air PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
set_target_properties(software_air PROPERTIES UNITY_BUILD ON)

function(add_device folder library)
    set(name software_${folder})
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
    add_library(${name} MODULE ${sources})
    target_include_directories(${name} SYSTEM PRIVATE ${ARGN})
    target_link_libraries(${name} PRIVATE software_air ${library} Threads::Threads)
    # No sample is touched here, and the libraries' headers are slow to compile.
    target_compile_options(${name} PRIVATE -O0)
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON
        LIBRARY_OUTPUT_DIRECTORY ${staged_package}/radios/modules/${folder})
    install(TARGETS ${name} LIBRARY DESTINATION ${package_dir}/radios/modules/${folder})
endfunction()

if(UHD_INCLUDE_DIR AND UHD_LIBRARY AND BOOST_INCLUDE_DIR)
    add_device(usrp ${UHD_LIBRARY} ${UHD_INCLUDE_DIR} ${BOOST_INCLUDE_DIR})
else()
    message(STATUS "No software USRP: it needs the headers of UHD and Boost")
endif()
if(SOAPY_INCLUDE_DIR AND SOAPY_LIBRARY)
    add_device(soapy ${SOAPY_LIBRARY} ${SOAPY_INCLUDE_DIR})
else()
    message(STATUS "No software SoapySDR device: it needs SoapySDR's headers")
endif()
