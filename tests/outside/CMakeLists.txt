# Another tool's project, which knows only the installed tree.
cmake_minimum_required(VERSION 3.20)
project(outside C)

find_package(epanetbtx 2.0 REQUIRED)

foreach(target csa csa_static)
  add_executable(with_${target} ../c/csa_example.c)
  target_include_directories(with_${target} PRIVATE ${EPANET_HEADERS})
  target_link_libraries(with_${target} epanetbtx::${target} ${EPANET_LIBRARY} m)
endforeach()
