<?xml version="1.0"?>
<!-- A Kinect v2. `origin` is the pose of its depth camera on `parent`, with x forward and z up.
     `name` is the launch argument camera_name. The node adds the colour camera's frame, because
     that comes from each sensor's own calibration. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="kinect2" params="parent name:=kinect2 *origin">
    <joint name="${name}_joint" type="fixed">
      <parent link="${parent}"/>
      <child link="${name}_link"/>
      <xacro:insert_block name="origin"/>
    </joint>

    <!-- The housing, roughly. The depth camera is at its front, right of its middle. -->
    <link name="${name}_link">
      <visual>
        <origin xyz="-0.033 0.042 0"/>
        <geometry><box size="0.066 0.249 0.043"/></geometry>
        <material name="${name}_housing"><color rgba="0.1 0.1 0.1 1"/></material>
      </visual>
      <collision>
        <origin xyz="-0.033 0.042 0"/>
        <geometry><box size="0.066 0.249 0.043"/></geometry>
      </collision>
    </link>

    <!-- The frame of the images and clouds: z forward and y down. -->
    <joint name="${name}_ir_optical_joint" type="fixed">
      <parent link="${name}_link"/>
      <child link="${name}_ir_optical_frame"/>
      <origin rpy="${-pi / 2} 0 ${-pi / 2}"/>
    </joint>
    <link name="${name}_ir_optical_frame"/>
  </xacro:macro>
</robot>
