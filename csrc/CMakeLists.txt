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

find_package(Threads REQUIRED)

add_library(btx_options INTERFACE)
target_include_directories(btx_options INTERFACE . include)
target_link_libraries(btx_options INTERFACE Threads::Threads ${CMAKE_DL_LIBS} $<$<PLATFORM_ID:Linux>:m>)
if(NOT MSVC)
  # Without errno and traps to keep, the compiler can vectorise the table building.
  target_compile_options(btx_options INTERFACE -fno-math-errno -fno-trapping-math -Wall -Wextra -Wpedantic
                                               $<$<BOOL:${BTX_STRICT}>:-Werror>)
endif()

# Each library has its own hidden copy of the support sources.
file(GLOB support_sources CONFIGURE_DEPENDS support/*.c legacy/edge*.c)
list(FILTER support_sources EXCLUDE REGEX "/advice\\.c$")
file(GLOB csa_sources CONFIGURE_DEPENDS status/*.c legacy/csa*.c)
file(GLOB btx_sources CONFIGURE_DEPENDS support/*.c epanet/*.c model/*.c track/*.c legacy/*.c)
list(REMOVE_ITEM btx_sources ${support_sources} ${csa_sources})

add_library(epanetbtx SHARED ${btx_sources} ${support_sources})
target_compile_definitions(epanetbtx PRIVATE BTX_BUILDING)
target_include_directories(epanetbtx INTERFACE include)
target_link_libraries(epanetbtx PRIVATE btx_options)

add_library(csa SHARED ${csa_sources} ${support_sources})
target_compile_definitions(csa PRIVATE CSA_BUILDING)
target_link_libraries(csa PUBLIC epanetbtx PRIVATE btx_options)
set_target_properties(csa PROPERTIES INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")

if(SKBUILD)
  add_subdirectory(python)
endif()
