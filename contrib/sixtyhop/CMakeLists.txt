# For a source tree of ns-3: link or copy this folder into its contrib/. The Makefile needs no such tree.
set(parts
    helper/sixtyhop-helper
    model/sixtyhop-channel
    model/sixtyhop-net-device
    model/sixtyhop-next-hops
    model/sixtyhop-placement
    model/sixtyhop-process
)
list(TRANSFORM parts APPEND .cc OUTPUT_VARIABLE sources)
list(TRANSFORM parts APPEND .h OUTPUT_VARIABLE headers)

build_lib(
  LIBNAME sixtyhop
  SOURCE_FILES ${sources}
  HEADER_FILES ${headers}
  LIBRARIES_TO_LINK ${libinternet} ${libmobility}
  TEST_SOURCES test/sixtyhop-test-suite.cc
)
