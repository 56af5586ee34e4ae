  on_@SYSTEM@ do
@BUILDS@
  end
