# The package _epanetbtx_native: the cffi module, both libraries and their headers.
find_package(Python REQUIRED COMPONENTS Interpreter Development.SABIModule)

# Only Python uses these algorithms, so they are in neither library.
file(GLOB module_sources CONFIGURE_DEPENDS *.c ../follow/*.c ../optimise/*.c ../ranking/*.c)
file(GLOB declarations CONFIGURE_DEPENDS *declarations.h)

add_custom_command(
  OUTPUT _cffi.c
  COMMAND Python::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/emit_module.py _cffi.c
  DEPENDS emit_module.py ${declarations} ../include/epanetbtx_core.h)
python_add_library(_cffi MODULE USE_SABI 3.11 WITH_SOABI _cffi.c ${module_sources})
target_include_directories(_cffi PRIVATE . ..)
target_link_libraries(_cffi PRIVATE csa ${CMAKE_DL_LIBS})
get_target_property(beside_itself csa INSTALL_RPATH)
set_target_properties(_cffi PROPERTIES INSTALL_RPATH "${beside_itself}")

install(TARGETS _cffi epanetbtx csa DESTINATION _epanetbtx_native)
install(FILES __init__.py DESTINATION _epanetbtx_native)
install(DIRECTORY ../include DESTINATION _epanetbtx_native)
