# epanetbtx.lib and csa.lib, for Microsoft's linker. LLVM's dlltool writes its format, where mingw-w64's does not.
find_program(LLVM_DLLTOOL llvm-dlltool)
if(NOT LLVM_DLLTOOL)
  message(STATUS "Without llvm-dlltool, there will be no import libraries for MSVC")
  return()
endif()

foreach(name epanetbtx csa)
  set(stem ${PROJECT_BINARY_DIR}/${name})
  target_link_options(${name} PRIVATE LINKER:--output-def,${stem}-exports.def)
  add_custom_command(
    TARGET ${name} POST_BUILD
    COMMAND ${LLVM_DLLTOOL} -m $<IF:$<EQUAL:${CMAKE_SIZEOF_VOID_P},4>,i386,i386:x86-64> -D ${name}.dll
            -d ${stem}-exports.def -l ${stem}.lib)
  install(FILES ${stem}.lib TYPE LIB)
endforeach()
