<extendedFeatureModel>
  <struct>
    <or mandatory="true" name="Kit">
      <feature name="Saw"><attribute name="Price" type="double" unit="EUR" value="10.5"/></feature>
      <feature name="Drill"><attribute name="Price" type="double" unit="EUR" value="45.0"/></feature>
    </or>
  </struct>
  <constraints><rule><imp><var>Saw</var><var>Drill</var></imp></rule></constraints>
</extendedFeatureModel>
