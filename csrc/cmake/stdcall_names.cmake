# A 32-bit program asks for BTXopen, _BTXopen@4 or BTXopen@4, by the tools that linked it. Export all three.
# The import library keeps one, so that a caller with the wrong convention fails to link.
set(header ${PROJECT_SOURCE_DIR}/include/epanetbtx.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
file(READ ${header} declarations)
string(REGEX MATCHALL "BTX_CALL BTX[a-z]+\\([^)]*\\)" prototypes "${declarations}")

set(exports "EXPORTS\n")
foreach(prototype IN LISTS prototypes)
  string(REGEX MATCH "BTX[a-z]+" name "${prototype}")
  # Each parameter is an int, a float or a pointer.
  string(REPLACE "(void)" "" prototype "${prototype}")
  string(REGEX MATCHALL "[(,]" parameters "${prototype}")
  list(LENGTH parameters count)
  math(EXPR bytes "4 * ${count}")
  # The compiler exports its own spelling.
  if(MINGW)
    set(own ${name}@${bytes})
    set(other _${own})
  else()
    set(other ${name}@${bytes})
    set(own _${other})
  endif()
  string(APPEND exports "  ${name}=${own} PRIVATE\n  ${other}=${own} PRIVATE\n")
endforeach()

file(CONFIGURE OUTPUT epanetbtx.def CONTENT "\${exports}")
target_sources(epanetbtx PRIVATE ${PROJECT_BINARY_DIR}/epanetbtx.def)
