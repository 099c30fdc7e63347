foreach(example sixtyhop-tcp sixtyhop-handover)
  build_lib_example(
    NAME ${example}
    SOURCE_FILES ${example}.cc
    LIBRARIES_TO_LINK ${libsixtyhop} ${libapplications} ${libflow-monitor}
  )
endforeach()
