<?xml version="1.0"?>
<!-- The example robot: only a sensor, over a base_link that lies on the floor. -->
<robot name="example" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:include filename="kinect2.urdf.xacro"/>
  <xacro:arg name="mount_xyz" default="0.2 0 0.6"/>
  <xacro:arg name="mount_rpy" default="0 0.21 0"/>

  <link name="base_link"/>
  <xacro:kinect2 parent="base_link">
    <origin xyz="$(arg mount_xyz)" rpy="$(arg mount_rpy)"/>
  </xacro:kinect2>
</robot>
