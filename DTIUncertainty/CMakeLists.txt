# Slicer loads every .py file in this folder as a module, and installs only the files it is given.
# The paths must be relative: the macro keeps a file's subfolders only then.
file(GLOB module_files RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS *.py)
file(GLOB_RECURSE shared_files RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS
  dti_uncertainty/* Resources/*)
list(FILTER shared_files EXCLUDE REGEX "/__pycache__/|/\\.")

set(shared_scripts ${shared_files})
list(FILTER shared_scripts INCLUDE REGEX "\\.py$")
set(shared_resources ${shared_files})
list(FILTER shared_resources EXCLUDE REGEX "\\.py$")

foreach(module_file IN LISTS module_files)
  get_filename_component(module_name ${module_file} NAME_WE)

  # All modules are installed into one folder, so the main one brings what they share.
  set(module_scripts ${module_file})
  set(module_resources "")
  if(module_name STREQUAL "DTIUncertainty")
    list(APPEND module_scripts ${shared_scripts})
    set(module_resources ${shared_resources})
  endif()

  slicerMacroBuildScriptedModule(
    NAME ${module_name}
    SCRIPTS ${module_scripts}
    RESOURCES ${module_resources}
    WITH_GENERIC_TESTS
    )

  if(BUILD_TESTING)
    slicer_add_python_unittest(SCRIPT ${module_file})
  endif()
endforeach()
