cmake_minimum_required(VERSION 3.26)

file(STRINGS ../pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(epanetbtx VERSION ${version} LANGUAGES C)

option(BTX_STRICT "Treat compiler warnings as errors" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(NOT WIN32)
  find_package(Threads REQUIRED)
  set(system_libraries Threads::Threads ${CMAKE_DL_LIBS} m)
endif()

if(MSVC)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS)
else()
  # Without errno and traps to keep, the compiler can vectorise the table building.
  add_compile_options(-fno-math-errno -fno-trapping-math)
  # MSVC has no variable-length arrays.
  set(warnings -Wall -Wextra -Wpedantic -Wvla $<$<BOOL:${BTX_STRICT}>:-Werror>)
endif()
if(MINGW)
  add_link_options(-static-libgcc)
  set(CMAKE_SHARED_LIBRARY_PREFIX "")
  if(CMAKE_SIZEOF_VOID_P EQUAL 4)
    # The x87 unit keeps extra digits in registers, so equal times could compare unequal.
    # Other compilers' programs align the stack to 4 bytes only.
    add_compile_options(-msse2 -mfpmath=sse -mstackrealign)
  endif()
endif()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c legacy/edge*.c)
list(FILTER support_sources EXCLUDE REGEX "/advice\\.c$")
file(GLOB csa_sources CONFIGURE_DEPENDS status/*.c legacy/csa*.c)
file(GLOB btx_sources CONFIGURE_DEPENDS support/*.c epanet/*.c model/*.c track/*.c spread/*.c legacy/*.c)
list(REMOVE_ITEM btx_sources ${csa_sources})

include(GNUInstallDirs)

function(add_btx_library name kind)
  add_library(${name} ${kind} ${ARGN})
  add_library(epanetbtx::${name} ALIAS ${name})
  target_include_directories(${name} PRIVATE . PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                      $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_compile_options(${name} PRIVATE ${warnings})
  target_link_libraries(${name} PRIVATE ${system_libraries})
endfunction()

add_btx_library(epanetbtx SHARED ${btx_sources})
target_compile_definitions(epanetbtx PRIVATE BTX_BUILDING)
if(WIN32 AND CMAKE_SIZEOF_VOID_P EQUAL 4)
  include(cmake/stdcall_names.cmake)
endif()

# libepanetbtx hides its support code, so this library has a copy.
add_btx_library(csa SHARED ${csa_sources} ${support_sources})
target_compile_definitions(csa PRIVATE CSA_BUILDING)
target_link_libraries(csa PUBLIC epanetbtx)
set_target_properties(csa PROPERTIES INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")

if(SKBUILD)
  # A wheel cannot hold the symbolic links of versioned libraries.
  add_subdirectory(python)
else()
  include(cmake/install.cmake)
endif()
