cmake_minimum_required(VERSION 3.20.6...3.28.0)

project(DTIUncertainty)

# The example.org addresses are placeholders, here and in Resources/DTIUncertainty.json.
set(EXTENSION_HOMEPAGE "https://example.org/DTIUncertainty")
set(EXTENSION_CONTRIBUTORS "The DTIUncertainty contributors")
set(EXTENSION_DESCRIPTION "Measures how far a tumor is from a fiber tract in a diffusion scan, and how sure that distance is. For research only.")
set(EXTENSION_ICONURL "https://example.org/DTIUncertainty/Resources/DTIUncertainty.png")
set(EXTENSION_SCREENSHOTURLS "https://example.org/DTIUncertainty/screenshot.png")
set(EXTENSION_DEPENDS "NA")
set(EXTENSION_README_FILE "${CMAKE_CURRENT_SOURCE_DIR}/README.md")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

add_subdirectory(DTIUncertainty)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
