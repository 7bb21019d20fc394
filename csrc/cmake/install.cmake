# What a C user installs: headers, shared and static libraries, a CMake package and pkg-config files.
include(CMakePackageConfigHelpers)

set_target_properties(epanetbtx csa PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

add_btx_library(epanetbtx_static STATIC ${btx_sources})
target_compile_definitions(epanetbtx_static PUBLIC BTX_STATIC)
add_btx_library(csa_static STATIC ${csa_sources})
target_link_libraries(csa_static PUBLIC epanetbtx_static)
# With MSVC, the plain names belong to the import libraries.
if(NOT MSVC)
  set_target_properties(epanetbtx_static PROPERTIES OUTPUT_NAME epanetbtx)
  set_target_properties(csa_static PROPERTIES OUTPUT_NAME csa)
endif()

install(TARGETS epanetbtx csa epanetbtx_static csa_static EXPORT epanetbtx)
if(MINGW)
  include(cmake/msvc_libraries.cmake)
endif()
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES ../LICENSE TYPE DOC)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/epanetbtx)
install(EXPORT epanetbtx NAMESPACE epanetbtx:: FILE epanetbtxTargets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(epanetbtxConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/epanetbtxConfig.cmake ${PROJECT_BINARY_DIR}/epanetbtxConfigVersion.cmake
        DESTINATION ${package_folder})

# Paths start at the .pc file, so that they hold for any prefix and after a move.
file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
if(NOT WIN32)
  list(TRANSFORM CMAKE_DL_LIBS PREPEND -l OUTPUT_VARIABLE loader_flag)
  set(system_flags "-pthread ${loader_flag} -lm")
endif()
foreach(name epanetbtx csa)
  configure_file(cmake/${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()
